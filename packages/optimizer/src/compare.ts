import { performanceOnly, sequentialBaselines, singleCdn } from './baselines.js';
import { billOf } from './bill.js';
import type { Ledger } from './ledger.js';
import { leastBy } from './lists.js';
import { allOptions, bestSuccess, reaches, type Clients } from './options.js';
import { buildProblem, ledgerOf, type Problem } from './pools.js';
import { totalCost } from './pricing.js';
import { solve, type SolveOptions } from './solve.js';

export type Strategy = 'greedy' | 'roundRobin' | 'perfOnly' | 'costOnly' | 'bestSingle';

/** What another way of choosing CDNs would cost. */
export interface Comparison {
  strategy: Strategy;
  /** For `bestSingle`. */
  cdn?: string;
  cost: number;
  belowTargetGB: number;
  /** Whether it meets the target wherever that is possible, and gives the best there is elsewhere. */
  meetsTarget: boolean;
  /** Whether it keeps every floor, cap and subscription limit. */
  keepsContracts: boolean;
}

/** `plan` is the optimizer's own assignment for `problem`. */
export async function compare(
  problem: Problem,
  plan: Ledger,
  { clients, target, ...solveOptions }: SolveOptions & { clients: Clients; target: number },
): Promise<Comparison[]> {
  const { market } = problem;
  const bars = market.segments.map(({ candidates }) =>
    Math.min(target, bestSuccess(allOptions(candidates, clients))),
  );
  const judge = (strategy: Strategy, ledger: Ledger): Comparison => {
    const { cost, belowTargetGB, breaches } = billOf(ledger, target);
    const meetsTarget = [...ledger.entries()].every(({ segment, option }) =>
      reaches(option.success, bars[segment]!),
    );
    return { strategy, cost, belowTargetGB, meetsTarget, keepsContracts: breaches.length === 0 };
  };

  const anyQuality = buildProblem(market, clients, 0);
  const cheapest = ledgerOf(
    anyQuality,
    (await solve(anyQuality, { ...solveOptions, stage: 'baselines' })).assignment,
  );
  // A search that ran out of time may not have got as far as the plan, which is also open to it.
  const costOnly = leastBy([plan, cheapest], (ledger) => totalCost(market.prices, ledger.usage()));
  const { greedy, roundRobin } = sequentialBaselines(problem);
  // Rounded, so that noise in the sums does not decide before the contracts and the cost can.
  const belowTargetGap = (a: Comparison, b: Comparison): number =>
    Math.round((1e9 * (a.belowTargetGB - b.belowTargetGB)) / market.totalGB);
  const singles = market.prices.cdns
    .flatMap(({ id, index }) => {
      const ledger = singleCdn(market, clients, target, index);
      return ledger ? [{ ...judge('bestSingle', ledger), cdn: id }] : [];
    })
    .sort(
      (a, b) =>
        Number(b.meetsTarget) - Number(a.meetsTarget) ||
        belowTargetGap(a, b) ||
        Number(b.keepsContracts) - Number(a.keepsContracts) ||
        a.cost - b.cost,
    );
  return [
    judge('greedy', greedy),
    judge('roundRobin', roundRobin),
    judge('perfOnly', performanceOnly(market, clients)),
    ...singles.slice(0, 1),
    judge('costOnly', costOnly),
  ];
}
