// Small markets, written briefly.
import { openPlan, type Plan } from '@multihome/manifest';
import type { CdnEntry, DemandRow, Inputs, PerformanceRow, RegionEntry } from './index.js';

export const cdn = (
  id: string,
  perGB: number,
  more: Partial<CdnEntry> = {},
  region: Partial<RegionEntry> = {},
): CdnEntry => ({
  id,
  servers: [{ baseUrl: `https://${id}.example/` }],
  regions: [{ id: 'world', areas: ['*'], tiers: [{ perGB }], ...region }],
  ...more,
});

export const row = (object: string, gb: number, more: Partial<DemandRow> = {}): DemandRow => ({
  object,
  area: 'US',
  requests: gb,
  sizeBytes: 1e9,
  profile: 'hd',
  ...more,
});

export const measured = (id: string, success: number, area = '*', profile = '*'): PerformanceRow => ({
  cdn: id,
  area,
  profile,
  success,
});

export const market = (cdns: CdnEntry[], demand: Inputs['demand'], more: Partial<Inputs> = {}): Inputs => ({
  cdns: { cdns },
  demand,
  performance: cdns.map(({ id }) => measured(id, 0.99)),
  ...more,
});

export const order = (plan: Plan, object: string, area = 'US', profile?: string): string[] =>
  openPlan(plan).rankings({ object, area, profile })[0]!.cdns;
