import { MultihomeError } from '@multihome/manifest';
import { leastBy, sumOf } from './lists.js';
import type { Market } from './market.js';
import { allOptions, bestSuccess, reaches, type Clients } from './options.js';
import { formatPercent } from './wording.js';

/** Describes the demand for which nothing meets the target, if there is any. */
function describeUnmet(market: Market, target: number, clients: Clients): string | undefined {
  const short = market.segments.flatMap((segment) => {
    const best = bestSuccess(allOptions(segment.candidates, clients));
    return reaches(best, target) ? [] : [{ ...segment, best }];
  });
  if (short.length === 0) return undefined;
  const { example, area, profile, best, candidates } = leastBy(short, ({ gb }) => -gb);
  const gb = sumOf(short, (segment) => segment.gb);
  const amount = `${Number(gb.toPrecision(6))} GB (${formatPercent(gb / market.totalGB || 0)} of the demand)`;
  const isMeasured = candidates.some(({ success }) => success !== undefined);
  return (
    `No ${clients === 'active' ? 'pair of CDNs' : 'CDN'} meets the target of ${formatPercent(target)} for ${amount}, ` +
    `such as "${market.demand.objects.name(example)}" in ${area} at profile ${profile}, ` +
    (isMeasured ? `where the best reaches ${formatPercent(best)}.` : 'which has no performance rows.')
  );
}

/** Warns where the target cannot be met. A strict run fails instead, and takes no assumption for a measurement. */
export function checkTarget(market: Market, target: number, clients: Clients, strict: boolean): void {
  if (strict && market.performance.assumed && target > 0) {
    throw new MultihomeError(
      'target-unmet',
      'There are no measurements, so no CDN is known to meet the target.',
    );
  }
  const unmet = describeUnmet(market, target, clients);
  if (unmet && strict) throw new MultihomeError('target-unmet', unmet);
  if (unmet) market.warnings.push(`${unmet} The best available is used.`);
}
