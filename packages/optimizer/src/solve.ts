import { Field, MultihomeError } from '@multihome/manifest';
import { solveConcave } from './concave/solve.js';
import { discardHighs, loadHighs } from './contracts/program.js';
import { solveContracts } from './contracts/solve.js';
import type { Problem, Solution } from './pools.js';
import { isConcave } from './pricing.js';
import { Watch, type Progress, type WatchOptions } from './watch.js';

export interface SolverOptions {
  /** Seconds to search for. After that the best plan so far is returned, with its gap. Default: no limit. */
  timeLimit?: number;
  /** Where a browser finds `highs.wasm`, if not beside the `highs` module. Only contracts need it. */
  highsWasmUrl?: string;
  /** The clock for `timeLimit`, in milliseconds. Default: `performance.now`. */
  now?: () => number;
  /** Called from within a search, at most every 100 ms. A quick search never calls it. */
  onProgress?: (progress: Progress) => void;
}

/** `SolverOptions`, checked and with their defaults. */
export interface SolveOptions extends WatchOptions {
  highsWasmUrl: string | undefined;
}

export function solveOptionsOf(options: SolverOptions): SolveOptions {
  const { timeLimit = Infinity, now = () => performance.now(), highsWasmUrl, onProgress } = options;
  if (timeLimit !== Infinity) new Field(timeLimit, 'options-invalid', ['timeLimit']).number();
  return { timeLimit, now, highsWasmUrl, onProgress };
}

/** A gap this small is the solvers' rounding. */
export const isOptimal = (cost: number, lowerBound: number): boolean =>
  cost - lowerBound <= 1e-6 * cost + 1e-12;

export async function solve(problem: Problem, { highsWasmUrl, ...options }: SolveOptions): Promise<Solution> {
  const highs = isConcave(problem.market.prices) ? undefined : await loadHighs(highsWasmUrl);
  const watch = new Watch(options);
  if (!highs) return solveConcave(problem, watch);
  try {
    return solveContracts(problem, highs, watch);
  } catch (error) {
    // HiGHS's presolve trips on the odd model, and may leave its memory unsound. A fresh copy tries without.
    if (!(error instanceof MultihomeError)) discardHighs();
  }
  try {
    return solveContracts(problem, await loadHighs(highsWasmUrl), watch, { presolve: 'off' });
  } catch (cause) {
    if (cause instanceof MultihomeError) throw cause;
    discardHighs();
    const advice = 'Look for a price or a volume that is far out of scale with the rest';
    throw new MultihomeError('solver-failed', `HiGHS could not solve this (${String(cause)}). ${advice}.`, {
      cause,
    });
  }
}
