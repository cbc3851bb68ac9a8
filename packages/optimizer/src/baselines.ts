import { priceLine } from './envelope.js';
import { addUsage, Ledger } from './ledger.js';
import { leastBy } from './lists.js';
import { marginalCost } from './marginal.js';
import type { Market } from './market.js';
import { allOptions, feasibleOptions, reaches, type Clients, type Option } from './options.js';
import type { Problem } from './pools.js';
import { emptyUsage } from './pricing.js';

type Visit = (segment: number, gb: number, requests: number) => void;

const BATCH_ROWS = 2048;

/**
 * Visits the served rows in a fixed pseudo-random order, without storing one: a counter goes through a
 * one-to-one scramble of its bits. Rows are fetched in batches so that their cache misses overlap.
 */
function inRandomOrder({ demand, segmentOf }: Market, visit: Visit): void {
  const bits = Math.max(2, 32 - Math.clz32(demand.rows));
  const [mask, shift] = [(1 << bits) - 1, bits >> 1];
  const rows = new Int32Array(BATCH_ROWS + 1);
  const segments = new Int32Array(BATCH_ROWS);
  const [gb, requests] = [new Float64Array(BATCH_ROWS), new Float64Array(BATCH_ROWS)];
  for (let counter = 0; counter <= mask;) {
    let count = 0;
    while (counter <= mask && count < BATCH_ROWS) {
      let row = Math.imul(counter++ + 0x1234567, 0x2c1b3c6d) & mask;
      row = Math.imul(row ^ (row >>> shift), 0x297a2d39) & mask;
      row = Math.imul(row ^ (row >>> shift), 0x45d9f3b) & mask;
      rows[count] = row ^= row >>> shift;
      count += (row - demand.rows) >>> 31;
    }
    for (let at = 0; at < count; at++) segments[at] = segmentOf[rows[at]!]!;
    for (let at = 0; at < count; at++) gb[at] = demand.gb[rows[at]!]!;
    for (let at = 0; at < count; at++) requests[at] = demand.requests[rows[at]!]!;
    for (let at = 0; at < count; at++) if (segments[at]! >= 0) visit(segments[at]!, gb[at]!, requests[at]!);
  }
}

/** Each row takes the option that adds the least to the bill so far. */
function greedyStep({ market, pools, poolOf }: Problem, ledger: Ledger): Visit {
  const usage = emptyUsage(market.prices);
  const added = marginalCost(market.prices, usage);
  return (segment, gb, requests) => {
    const options = pools[poolOf[segment]!]!;
    let best = options[0]!;
    for (let at = 0, least = Infinity, own = 0; options.length > 1 && at < options.length; at++) {
      const { primary, backup, backupShare } = options[at]!;
      if (at === 0 || primary !== options[at - 1]!.primary) own = added(primary, gb, requests);
      if (own >= least) continue;
      const cost = backup ? own + added(backup, gb * backupShare, requests * backupShare) : own;
      if (cost < least) {
        best = options[at]!;
        least = cost;
      }
    }
    addUsage(usage, best, gb, requests);
    ledger.add(segment, best, gb, requests);
  };
}

/** Each row takes the next CDN in turn that it may use, and a backup from the turn after that. */
function roundRobinStep({ market, pools, poolOf }: Problem, ledger: Ledger): Visit {
  const count = market.prices.cdns.length;
  const stepsBetween = (from: number, to: number): number => (to - from + count) % count;
  const byTurn = pools.map((options) =>
    market.prices.cdns.map(({ index }) =>
      leastBy(
        options,
        ({ primary, backup = primary }) =>
          count * stepsBetween(index, primary.cdn) + stepsBetween(primary.cdn, backup.cdn),
      ),
    ),
  );
  let turn = 0;
  return (segment, gb, requests) => {
    const option = byTurn[poolOf[segment]!]![turn]!;
    turn = option.primary.cdn + 1 === count ? 0 : option.primary.cdn + 1;
    ledger.add(segment, option, gb, requests);
  };
}

/** The paper's two baselines that take rows one by one in random order (§8.1). */
export function sequentialBaselines(problem: Problem): { greedy: Ledger; roundRobin: Ledger } {
  const [greedy, roundRobin] = [new Ledger(problem.market), new Ledger(problem.market)];
  const [stepGreedy, stepRoundRobin] = [greedyStep(problem, greedy), roundRobinStep(problem, roundRobin)];
  inRandomOrder(problem.market, (segment, gb, requests) => {
    stepGreedy(segment, gb, requests);
    stepRoundRobin(segment, gb, requests);
  });
  return { greedy, roundRobin };
}

/** Splits each segment evenly among the options picked for it. Undefined if some segment gets none. */
function bySegment(
  market: Market,
  clients: Clients,
  pick: (options: Option[]) => Option[],
): Ledger | undefined {
  const ledger = new Ledger(market);
  for (const [segment, { candidates, gb, requests }] of market.segments.entries()) {
    const picked = pick(allOptions(candidates, clients));
    if (picked.length === 0) return undefined;
    for (const option of picked) ledger.add(segment, option, gb / picked.length, requests / picked.length);
  }
  return ledger;
}

/** The best performers, whatever they cost. A pair leads with its better CDN. */
export function performanceOnly(market: Market, clients: Clients): Ledger {
  return bySegment(market, clients, (options) => {
    const best = feasibleOptions(options, 1);
    const { backupShare } = leastBy(best, (option) => option.backupShare);
    return best.filter((option) => reaches(backupShare, option.backupShare));
  })!;
}

/**
 * Everything on one CDN, if it may serve everything. Active clients still have a backup: the one with the
 * lowest list price that reaches the target.
 */
export function singleCdn(market: Market, clients: Clients, target: number, cdn: number): Ledger | undefined {
  return bySegment(market, clients, (options) => {
    const own = feasibleOptions(
      options.filter(({ primary }) => primary.cdn === cdn),
      target,
    );
    return own.length
      ? [leastBy(own, (option) => priceLine(option, ({ tiers }) => tiers[0]!.perGB).perGB)]
      : [];
  });
}
