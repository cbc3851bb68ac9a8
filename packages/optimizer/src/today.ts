import { findByArea } from '@multihome/manifest';
import { cdnBill, type CdnBill } from './bill.js';
import type { Carried } from './input/demand-table.js';
import type { Cdn, Region } from './input/price-list.js';
import { leastBy, sumOf } from './lists.js';
import type { Market } from './market.js';
import { reaches } from './options.js';
import { emptyUsage } from './pricing.js';
import { formatPercent } from './wording.js';

/** What the demand cost as it was carried, by the same price list as the plan. */
export interface Today {
  cost: number;
  /** `cost`, less the plan's cost and what exploring adds to that. Negative if the plan is dearer. */
  saving: number;
  /** All that was carried, unlicensed demand included. */
  gb: number;
  /** Carried by a CDN that was measured below the target there. */
  belowTargetGB: number;
  cdns: CdnBill[];
}

/** Of the bytes. A bill that lacks more than this would mislead. */
const MAX_UNPRICED_SHARE = 0.01;

/** The region that billed some traffic, or why there is none. */
function regionFor({ cdn: name, area }: Carried, cdns: Cdn[]): Region | string {
  if (name === '') return 'some rows of the demand name no CDN';
  const cdn = cdns.find(({ id }) => id.toLowerCase() === name);
  if (!cdn) {
    return (
      `the demand names the CDN "${name}", but the price list has ${cdns.map(({ id }) => id).join(', ')}. ` +
      `Add it there, or rename it with "multihome import --cdn ID=${name}"`
    );
  }
  return findByArea(cdn.regionByArea, area) ?? `${cdn.id} carried traffic in ${area}, where it has no price`;
}

/** Undefined if the demand does not say who carried it, or if too much of it has no price. */
export function todaysBill(market: Market, target: number, planCost: number): Today | undefined {
  const { prices, performance, warnings } = market;
  const carried = market.demand.carried.filter(({ gb, requests }) => gb > 0 || requests > 0);
  if (carried.every(({ cdn }) => cdn === '')) return undefined;

  const usage = emptyUsage(prices);
  const unpriced: { gb: number; reason: string }[] = [];
  let belowTargetGB = 0;
  for (const traffic of carried) {
    const region = regionFor(traffic, prices.cdns);
    if (typeof region === 'string') {
      unpriced.push({ gb: traffic.gb, reason: region });
      continue;
    }
    usage.gb[region.index]! += traffic.gb;
    usage.requests[region.index]! += traffic.requests;
    if (!reaches(performance.at(traffic)[region.cdn] ?? 1, target)) belowTargetGB += traffic.gb;
  }

  if (unpriced.length > 0) {
    const { reason } = leastBy(unpriced, ({ gb }) => -gb);
    const share = sumOf(unpriced, ({ gb }) => gb) / sumOf(carried, ({ gb }) => gb) || 0;
    if (share > MAX_UNPRICED_SHARE) {
      warnings.push(`Today's bill is left out: ${reason}.`);
      return undefined;
    }
    warnings.push(`Today's bill lacks ${formatPercent(share)} of the traffic: ${reason}.`);
  }
  const cdns = prices.cdns.map((cdn) => cdnBill(cdn, usage));
  for (const { id } of cdns.filter(({ gb, cost }) => gb === 0 && cost > 0)) {
    warnings.push(
      `Today's bill includes the contract with ${id}, which carried nothing. ` +
        'If you have not signed it yet, take it off that bill and off the saving.',
    );
  }
  const cost = sumOf(cdns, (each) => each.cost);
  return { cost, saving: cost - planCost, gb: sumOf(cdns, ({ gb }) => gb), belowTargetGB, cdns };
}
