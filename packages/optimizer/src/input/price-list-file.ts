import type { PlanServer, Rule } from '@multihome/manifest';

/** Prices apply to the volume within the tier. Give each figure in GB (10⁹ bytes) or in GiB (2³⁰). */
export interface TierEntry {
  /** Cumulative. The last tier has none. */
  upToGB?: number;
  upToGiB?: number;
  perGB?: number;
  perGiB?: number;
}

export interface RegionEntry {
  id: string;
  /** `*` stands for every other area. */
  areas: string[];
  per10kRequests?: number;
  /** May be left out when the CDN has a commitment or subscriptions. */
  tiers?: TierEntry[];
}

/** A fixed fee that includes a volume, counted over all of a CDN's regions. */
export interface LevelEntry {
  fee: number;
  includedGB?: number;
  includedGiB?: number;
  /** The price beyond the included volume. Without it, the volume is a hard limit. */
  overagePerGB?: number;
  overagePerGiB?: number;
}

export interface CdnEntry {
  id: string;
  features?: string[];
  servers: (Omit<PlanServer, 'id'> & { id?: string })[];
  regions: RegionEntry[];
  /** Levels to choose from. The cheapest that holds the traffic is billed, and none if there is no traffic. */
  subscriptions?: LevelEntry[];
  /** A level that is billed whether it is used or not. */
  commitment?: LevelEntry;
  /** The CDN's bill is never less than this. */
  minimumSpend?: number;
  /** Free in each cycle, over all regions. The dearest are taken off. */
  freeGB?: number;
  freeGiB?: number;
  freeRequests?: number;
  /** The least and the most of the demand's bytes that the CDN carries, from 0 to 1. */
  minShare?: number;
  maxShare?: number;
}

/** The content of `cdns.json`. */
export interface PriceListFile {
  /** Only a label, such as `USD`. */
  currency?: string;
  cdns: CdnEntry[];
}

/** The content of `rules.json`. */
export interface RulesFile {
  rules: Rule[];
}
