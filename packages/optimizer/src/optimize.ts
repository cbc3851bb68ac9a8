import { Field, MultihomeError, type Plan } from '@multihome/manifest';
import { billOf, type Bill } from './bill.js';
import { compare, type Comparison, type Strategy } from './compare.js';
import { planExploring, type Exploring } from './explore.js';
import { leastBy } from './lists.js';
import { buildMarket, type Inputs, type Market, type Unlicensed } from './market.js';
import { allOptions, DEFAULT_TARGET, reaches, type Clients } from './options.js';
import { buildPlan } from './plan/build-plan.js';
import { buildProblem, ledgerOf } from './pools.js';
import { formatPercent } from './pricing.js';
import { isOptimal, solve, type SolveOptions } from './solve.js';
import { todaysBill, type Today } from './today.js';
import type { Progress } from './watch.js';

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

export interface OptimizeOptions extends SolverOptions {
  /** The share of views without a freeze that a CDN, or a pair, must reach. Default: 0.9. */
  target?: number;
  /** Active clients get a primary and a backup. Default: `passive`. */
  clients?: Clients;
  /** Fail with `target-unmet` where nothing meets the target, instead of using the best there is. */
  strict?: boolean;
  /**
   * The share of an area's views that try the CDNs which are unmeasured or stale there. Exploring adds at most
   * the same share to the bill. Up to 0.5; 0 turns it off. Default: 0.02.
   */
  explore?: number;
  /** A measurement is stale when it is this many days older than the newest one. Default: 60. */
  staleDays?: number;
}

/** What the inputs were, as a result reports them. */
export interface Overview {
  /** The price list's label for all amounts, if it has one. */
  currency?: string;
  target: number;
  clients: Clients;
  /** Rows are counted after repeats have been added up. */
  demand: { objects: number; rows: number; areas: number; unlicensed: Unlicensed };
  warnings: string[];
  /** What stood in for measurements, if there were none. */
  assumption?: string;
  /** Absent if the plan tries no CDN. Its cost comes on top of the result's `cost`. */
  exploring?: Exploring;
}

export interface Optimization extends Overview {
  /** Absent unless the demand says which CDN carried each row. */
  today?: Today;
  cost: number;
  /** No plan that meets the target and the contracts costs less. */
  lowerBound: number;
  /** `(cost - lowerBound) / cost`. */
  gap: number;
  /** Whether the gap is under one in a million. */
  optimal: boolean;
  /** The costs in `comparisons`. There is no `bestSingle` if no CDN may serve everything. */
  baselines: Record<Exclude<Strategy, 'bestSingle'>, number> & { bestSingle?: number };
  comparisons: Comparison[];
  bill: Bill;
  plan: Plan;
}

/** The cost-only baseline is a second search, and is only there to compare with. */
const COST_ONLY_SECONDS = 10;

export function solveOptionsOf(options: SolverOptions): SolveOptions {
  const { timeLimit = Infinity, now = () => performance.now(), highsWasmUrl, onProgress } = options;
  if (timeLimit !== Infinity) new Field(timeLimit, 'options-invalid', ['timeLimit']).number();
  return { timeLimit, now, highsWasmUrl, onProgress };
}

export const assumptionAt = (target: number): string =>
  'There are no measurements, so every CDN is assumed to just meet the target, ' +
  `with ${formatPercent(target)} of views free of freezes, wherever it has a price.`;

export function overviewOf(
  market: Market,
  target: number,
  clients: Clients,
  exploring?: Exploring,
): Overview {
  const { prices, performance, demand, unlicensed, warnings } = market;
  const areas = new Set(demand.places.map(({ area }) => area)).size;
  return {
    ...(prices.currency === undefined ? {} : { currency: prices.currency }),
    target,
    clients,
    demand: { objects: demand.objects.size, rows: demand.rows, areas, unlicensed },
    warnings,
    ...(performance.assumed && { assumption: assumptionAt(target) }),
    ...(exploring && { exploring }),
  };
}

/** Describes the demand for which nothing meets the target, if there is any. */
function unmetTarget(market: Market, target: number, clients: Clients): string | undefined {
  const short = market.segments.flatMap((segment) => {
    const best = Math.max(...allOptions(segment.candidates, clients).map(({ success }) => success));
    return reaches(best, target) ? [] : [{ ...segment, best }];
  });
  if (short.length === 0) return undefined;
  const { example, area, profile, best, candidates } = leastBy(short, ({ gb }) => -gb);
  const gb = short.reduce((sum, segment) => sum + segment.gb, 0);
  const amount = `${Number(gb.toPrecision(6))} GB (${formatPercent(gb / market.totalGB || 0)} of the demand)`;
  const isMeasured = candidates.some(({ success }) => success !== undefined);
  return (
    `No ${clients === 'active' ? 'pair of CDNs' : 'CDN'} meets the target of ${formatPercent(target)} for ${amount}, ` +
    `such as "${market.demand.objects.name(example)}" in ${area} at profile ${profile}, ` +
    (isMeasured ? `where the best reaches ${formatPercent(best)}.` : 'which has no performance rows.')
  );
}

/**
 * Finds the cheapest plan that meets the quality target, and proves how near the optimum it is.
 * The work is synchronous once it starts; in a browser, give large markets to a worker.
 *
 * @throws MultihomeError. docs/api.md lists the codes.
 */
export async function optimize(inputs: Inputs, options: OptimizeOptions = {}): Promise<Optimization> {
  const {
    target = DEFAULT_TARGET,
    clients = 'passive',
    strict = false,
    explore = 0.02,
    staleDays = 60,
  } = options;
  new Field(target, 'options-invalid', ['target']).number(1);
  new Field(explore, 'options-invalid', ['explore']).number(0.5);
  new Field(staleDays, 'options-invalid', ['staleDays']).number();
  if (!['passive', 'active'].includes(clients)) {
    throw new MultihomeError('options-invalid', 'clients must be passive or active.');
  }
  const solveOptions = solveOptionsOf(options);
  const market = buildMarket(inputs, target);
  if (strict && market.performance.assumed && target > 0) {
    throw new MultihomeError(
      'target-unmet',
      'There are no measurements, so no CDN is known to meet the target.',
    );
  }
  const unmet = unmetTarget(market, target, clients);
  if (unmet && strict) throw new MultihomeError('target-unmet', unmet);
  if (unmet) market.warnings.push(`${unmet} The best available is used.`);

  const problem = buildProblem(market, clients, target);
  const startMs = solveOptions.now();
  const solution = await solve(problem, solveOptions);
  const spent = (solveOptions.now() - startMs) / 1000;
  const ledger = ledgerOf(problem, solution.assignment);
  const bill = billOf(ledger, target);
  const timeLimit = Math.min(solveOptions.timeLimit - spent, Math.max(spent, COST_ONLY_SECONDS));
  const comparisons = await compare(problem, ledger, { ...solveOptions, timeLimit, clients, target });

  const { cost } = bill;
  const exploring = planExploring(ledger, { target, share: explore, staleDays });
  const today = todaysBill(market, target, cost + (exploring?.cost ?? 0));
  const lowerBound = Math.min(solution.lowerBound, cost);
  const costs = comparisons.map((each) => [each.strategy, each.cost]);
  return {
    ...(today && { today }),
    cost,
    lowerBound,
    gap: cost > 0 ? (cost - lowerBound) / cost : 0,
    optimal: isOptimal(cost, lowerBound),
    baselines: Object.fromEntries(costs) as Optimization['baselines'],
    ...overviewOf(market, target, clients, exploring),
    comparisons,
    bill,
    plan: buildPlan(problem, solution.assignment, {
      target,
      clients,
      usage: ledger.usage(),
      trials: exploring?.trials ?? [],
    }),
  };
}
