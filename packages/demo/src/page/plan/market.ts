import {
  type Inputs,
  type PriceListFile,
  type RegionEntry,
  type RulesFile,
  type TierEntry,
  readDemand,
  readPerformance,
} from '@multihome/optimizer';
import { exampleFiles } from '../../../../cli/src/example.js';

const GB_PER_GIB = 2 ** 30 / 1e9;

/** The example's performance figures are made up, so the page does not put a real CDN's name on them. */
export const CDN_NAMES = ['Alpha', 'Beta', 'Gamma'];

export interface Market {
  inputs: Inputs;
  /** Every object with its profile, and every area, that has demand. */
  objects: { object: string; profile: string; areas: string[] }[];
  areas: string[];
}

/** The market that `multihome init` writes, less the regions that have no demand. */
export async function loadMarket(): Promise<Market> {
  const files = exampleFiles();
  const rows = files['demand.csv']!.trim()
    .split('\n')
    .slice(1)
    .map((line) => line.split(','));
  const objects = [...new Map(rows.map(([object = '', , , , profile = '']) => [object, profile]))].map(
    ([object, profile]) => ({
      object,
      profile,
      areas: rows.filter((row) => row[0] === object).map((row) => row[1]!),
    }),
  );
  const areas = [...new Set(objects.flatMap((each) => each.areas))];
  const isUsed = (region: RegionEntry): boolean =>
    region.areas.some((area) => area === '*' || areas.includes(area));
  const prices = JSON.parse(files['cdns.json']!) as PriceListFile;
  // Free allowances are left out too: they would load 3.5 MB of solver to move the bill by a few dollars.
  const cdns = prices.cdns.map(({ id, features, servers, regions }) => ({
    id,
    features,
    servers,
    regions: regions.filter(isUsed),
  }));
  const inputs = {
    cdns: { cdns },
    demand: await readDemand(files['demand.csv']!),
    performance: await readPerformance(files['performance.csv']!),
    rules: JSON.parse(files['rules.json']!) as RulesFile,
  };
  return { inputs, objects, areas };
}

const perGB = (tier: TierEntry): number => tier.perGB ?? (tier.perGiB ?? 0) / GB_PER_GIB;

/** What a region's first GB costs. */
export const listPriceOf = ({ tiers = [] }: RegionEntry): number => Number(perGB(tiers[0] ?? {}).toFixed(3));

/** The region at another first price, with its volume discounts in proportion. */
export function repriced(region: RegionEntry, price: number): RegionEntry {
  const factor = price / listPriceOf(region);
  const tiers = region.tiers?.map((tier) => ({
    upToGB: tier.upToGB,
    upToGiB: tier.upToGiB,
    perGB: perGB(tier) * factor,
  }));
  return { ...region, tiers };
}
