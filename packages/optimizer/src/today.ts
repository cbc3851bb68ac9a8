import { findByArea } from '@multihome/manifest';
import { cdnBill, type CdnBill } from './bill.js';
import type { Market } from './market.js';
import { reaches } from './options.js';
import { emptyUsage } from './pricing.js';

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

/** Undefined if the demand does not say who carried it. A bill for only part of it would mislead, so that warns. */
export function todaysBill(market: Market, target: number, planCost: number): Today | undefined {
  const { prices, performance, warnings } = market;
  const carried = market.demand.carried.filter(({ gb, requests }) => gb > 0 || requests > 0);
  if (carried.every(({ cdn }) => cdn === '')) return undefined;
  const leaveOut = (reason: string): undefined => void warnings.push(`Today's bill is left out: ${reason}.`);

  const usage = emptyUsage(prices);
  let [totalGB, belowTargetGB] = [0, 0];
  for (const { cdn: name, area, profile, gb, requests } of carried) {
    if (name === '') return leaveOut('some rows of the demand name no CDN');
    const cdn = prices.cdns.find(({ id }) => id.toLowerCase() === name);
    if (!cdn) {
      const ids = prices.cdns.map(({ id }) => id).join(', ');
      return leaveOut(
        `the demand was carried by "${name}", but the price list has ${ids}. ` +
          `Add it there, or rename it with "multihome import --cdn ID=${name}"`,
      );
    }
    const region = findByArea(cdn.regionByArea, area);
    if (!region)
      return leaveOut(`${cdn.id} carried traffic in ${area}, where the price list has no price for it`);
    usage.gb[region.index]! += gb;
    usage.requests[region.index]! += requests;
    totalGB += gb;
    if (!reaches(performance.at({ area, profile })[cdn.index] ?? 1, target)) belowTargetGB += gb;
  }
  const cdns = prices.cdns.map((cdn) => cdnBill(cdn, usage));
  const cost = cdns.reduce((sum, each) => sum + each.cost, 0);
  return { cost, saving: cost - planCost, gb: totalGB, belowTargetGB, cdns };
}
