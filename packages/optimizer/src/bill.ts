import type { Cdn } from './input/price-list.js';
import type { Ledger } from './ledger.js';
import { sumOf } from './lists.js';
import { reaches } from './options.js';
import { carriedGB, cdnPricer, findBreaches, tierAt, trafficCost, type Usage } from './pricing.js';

export interface RegionBill {
  id: string;
  gb: number;
  requests: number;
  trafficCost: number;
  requestCost: number;
  /** The tier reached, counted from 1, of `tiers`. */
  tier: number;
  tiers: number;
  /** The price of the next GB. */
  perGB: number;
  /** The volume at which the next tier starts, if there is one. */
  nextTierGB?: number;
}

/** `cost` is the regions' costs, less `allowance`, plus `level.cost` and `topUp`. */
export interface CdnBill {
  id: string;
  cost: number;
  gb: number;
  regions: RegionBill[];
  /** What free allowances took off. */
  allowance: number;
  /** The subscription or commitment billed, with any overage in its cost. */
  level?: { includedGB: number; cost: number };
  /** What was added to reach the minimum spend. */
  topUp: number;
}

/** Demand that is served below the quality target. */
export interface Shortfall {
  area: string;
  profile: string;
  cdn: string;
  backup?: string;
  gb: number;
  /** 0 where nothing was measured. */
  success: number;
}

export interface Bill {
  cost: number;
  /** The demand. Active clients' backups carry more on top. */
  gb: number;
  cdns: CdnBill[];
  belowTargetGB: number;
  /** Largest first. */
  shortfalls: Shortfall[];
  /** A sentence for each floor, cap or limit that is not kept. */
  breaches: string[];
}

export function cdnBill(cdn: Cdn, usage: Usage): CdnBill {
  const { total, allowance, level, levelFee, topUp } = cdnPricer(cdn)(usage);
  const regions = cdn.regions.map((region): RegionBill => {
    const gb = usage.gb[region.index]!;
    const requests = usage.requests[region.index]!;
    const tier = tierAt(region, gb);
    return {
      id: region.id,
      gb,
      requests,
      trafficCost: trafficCost(region, gb),
      requestCost: requests * region.perRequest,
      tier: region.tiers.indexOf(tier) + 1,
      tiers: region.tiers.length,
      perGB: tier.perGB,
      ...(tier.toGB < Infinity ? { nextTierGB: tier.toGB } : {}),
    };
  });
  const billed = level < 0 ? {} : { level: { includedGB: cdn.levels[level]!.includedGB, cost: levelFee } };
  return { id: cdn.id, cost: total, gb: carriedGB(cdn, usage), regions, allowance, ...billed, topUp };
}

function shortfallsOf(ledger: Ledger, target: number): Shortfall[] {
  const { segments, prices } = ledger.market;
  const found = new Map<string, Shortfall>();
  for (const { segment, option, gb } of ledger.entries()) {
    if (reaches(option.success, target)) continue;
    const { area, profile } = segments[segment]!;
    const cdn = prices.cdns[option.primary.cdn]!.id;
    const backup = option.backup && { backup: prices.cdns[option.backup.cdn]!.id };
    const key = JSON.stringify([area, profile, cdn, backup]);
    if (!found.has(key)) found.set(key, { area, profile, cdn, ...backup, gb: 0, success: option.success });
    found.get(key)!.gb += gb;
  }
  return [...found.values()].sort((a, b) => b.gb - a.gb);
}

export function billOf(ledger: Ledger, target: number): Bill {
  const { prices, totalGB } = ledger.market;
  const usage = ledger.usage();
  const cdns = prices.cdns.map((cdn) => cdnBill(cdn, usage));
  const shortfalls = shortfallsOf(ledger, target);
  return {
    cost: sumOf(cdns, ({ cost }) => cost),
    gb: totalGB,
    cdns,
    belowTargetGB: sumOf(shortfalls, ({ gb }) => gb),
    shortfalls,
    breaches: findBreaches(prices, usage, totalGB),
  };
}
