import { MultihomeError } from '@multihome/manifest';
import type { Highs } from 'highs';
import { addUsage } from '../ledger.js';
import type { Option, Share } from '../options.js';
import type { Assignment, Band, Cuts, Problem, Solution } from '../pools.js';
import { emptyUsage, totalCost } from '../pricing.js';
import { refine, stageOf, type Lot, type Stage } from '../stage.js';
import type { Watch } from '../watch.js';
import { Formulation } from './formulation.js';
import type { Settings } from './program.js';
import { infeasibility } from './reach.js';

/** Of the bill: HiGHS computes to about this precision. */
const TOLERANCE = 1e-7;
const MIP_OPTIONS = { mip_rel_gap: TOLERANCE / 10, mip_abs_gap: 1e-9, mip_feasibility_tolerance: 1e-7 };

/** With few picks to make, plain branching proves the optimum sooner than heuristics and restarts find it. */
const FEW_PICKS = 150;
const JUST_BRANCH = {
  mip_allow_restart: false,
  mip_heuristic_run_rins: false,
  mip_heuristic_run_rens: false,
  mip_heuristic_run_root_reduced_cost: false,
  mip_heuristic_run_feasibility_jump: false,
};

const formulate = (problem: Problem, { lots }: Stage): Formulation =>
  new Formulation(
    problem,
    lots.map((own) => own.flat()),
  );

/** Drops the solver's dust, and rounds so that the plan's weights are the ones billed. */
function sharesOf(options: Option[], weights: number[]): Share[] {
  const total = weights.reduce((sum, weight) => sum + (weight > 1e-10 ? weight : 0), 0);
  return options.flatMap((option, at) =>
    weights[at]! > 1e-10 ? [{ option, weight: Number((weights[at]! / total).toFixed(12)) }] : [],
  );
}

/** Densities span many powers of ten, so a band is cut by ratio. */
function quarters({ lowest, highest }: Band): number[] {
  const from = Math.max(lowest, highest * 1e-9);
  return [0.25, 0.5, 0.75].map((part) => from * (highest / from) ** part);
}

/**
 * Gives every row of a band the average split of its lots, which keeps each CDN's volume. Only request fees
 * can differ from the lots' own, and only where a band's two lots went different ways: those are to be cut.
 */
function spread(
  problem: Problem,
  stage: Stage,
  weightsOf: (lot: Lot, options: number) => Float64Array,
): { assignment: Assignment; cost: number; finer: Cuts } {
  const usage = emptyUsage(problem.market.prices);
  const finer: Cuts = problem.pools.map(() => []);
  const shares = problem.pools.map((options, pool) =>
    stage.bands[pool]!.map((band, at) => {
      const lots = stage.lots[pool]![at]!;
      const weights = lots.map((lot) => weightsOf(lot, options.length));
      const [sparse, dense] = weights;
      if (dense?.some((weight, option) => Math.abs(weight - sparse![option]!) > 1e-9)) {
        finer[pool]!.push(...quarters(band));
      }
      const mean = (option: number): number =>
        lots.reduce((sum, { gb }, lot) => sum + gb * weights[lot]![option]!, 0) / band.gb;
      const split = sharesOf(
        options,
        options.map((_, option) => mean(option)),
      );
      for (const { option, weight } of split)
        addUsage(usage, option, weight * band.gb, weight * band.requests);
      return split;
    }),
  );
  return { assignment: { cuts: stage.cuts, shares }, cost: totalCost(problem.market.prices, usage), finer };
}

/**
 * Solves a market whose bills are not concave. HiGHS picks tiers and levels for the lots, which bounds the
 * optimum from below. With those picks fixed, linear programs then cut the bands until the rows cost what
 * the lots do. If that is more than the bound, the picks are made again on the finer lots.
 */
export function solveContracts(
  problem: Problem,
  highs: Highs,
  { secondsLeft, expired, found, proved, report }: Watch,
  settings: Settings = {},
): Solution {
  let stage = stageOf(problem);
  let best: { cost: number; assignment: Assignment; picks: number[] } | undefined;
  let lowerBound = 0;
  const isProven = (): boolean => best !== undefined && best.cost - lowerBound <= TOLERANCE * best.cost;

  for (let wasCut = true; wasCut && !isProven() && !(best && expired());) {
    const { program, moneyUnit } = formulate(problem, stage);
    const limit = secondsLeft() < Infinity ? { time_limit: Math.max(secondsLeft(), 0.01) } : undefined;
    const style = program.binaries.length <= FEW_PICKS ? JUST_BRANCH : undefined;
    const onBounds = (objective: number, bound: number): void => {
      found(objective * moneyUnit);
      proved(bound * moneyUnit);
      report();
    };
    let answer = program.solve(
      highs,
      { ...MIP_OPTIONS, ...settings, ...style, ...limit },
      best?.picks,
      onBounds,
    );
    // There must be a plan to return, even if finding the first takes longer than the limit.
    if (!answer.values && !answer.infeasible && !best) {
      answer = program.solve(
        highs,
        { ...MIP_OPTIONS, ...settings, mip_max_improving_sols: 1 },
        undefined,
        onBounds,
      );
    }
    if (answer.infeasible && !best) throw infeasibility(problem);
    if (!answer.values) break;
    lowerBound = Math.max(lowerBound, answer.bound * moneyUnit);
    const picks = program.binaries.map((variable) => Math.round(answer.values![variable]!));

    for (wasCut = false; ; wasCut = true) {
      const linear = formulate(problem, stage);
      linear.program.fixBinaries(picks);
      const exact = linear.program.solve(highs, settings);
      // Rounding the picks can leave a limit just out of the linear program's reach.
      const values = exact.values ?? (wasCut ? undefined : answer.values);
      if (!values) break;
      const { assignment, cost, finer } = spread(problem, stage, (lot, options) =>
        values.subarray(linear.firstVariable.get(lot)).subarray(0, options),
      );
      if (!best || cost < best.cost) best = { cost, assignment, picks };
      const isTight = cost - exact.objective * linear.moneyUnit <= (TOLERANCE / 10) * cost;
      const next = isTight || expired() ? undefined : refine(problem, stage, finer);
      if (!next) break;
      stage = next;
    }
  }
  if (!best)
    throw new MultihomeError('solver-failed', 'HiGHS found no plan, and no proof that there is none.');
  return { assignment: best.assignment, lowerBound };
}
