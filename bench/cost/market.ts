import type { PerformanceRow, PriceListFile } from '@multihome/optimizer';
import { exampleFiles } from '../../packages/cli/src/example.js';

/** Named for their role: the prices are those of real lists, but the quality says nothing of those CDNs. */
export const CDNS = ['premium', 'regional', 'budget'] as const;
export type CdnName = (typeof CDNS)[number];
const PRICED_AS: Record<CdnName, string> = { premium: 'cloudfront', regional: 'google', budget: 'bunny' };

/** The three streaming rates of the paper's Table 2. */
export const PROFILES = ['low', 'mid', 'high'] as const;
export type Profile = (typeof PROFILES)[number];

type Percentages = [low: number, mid: number, high: number];

export interface Area {
  name: string;
  /** Decides the charging regions. */
  code: string;
  /** Its column of the paper's Table 5, and its share of that. */
  region: keyof Publisher['percentByRegion'];
  part: number;
  /** The first two CDNs of Table 2. */
  premium: Percentages;
  budget: Percentages;
}

// prettier-ignore
export const AREAS: Area[] = [
  { name: 'US',             code: 'US', region: 'us', part: 1,   premium: [99.9, 99.9, 99.9], budget: [99.2, 98.4, 97.8] },
  { name: 'Central Europe', code: 'DE', region: 'eu', part: 0.5, premium: [99.9, 99.9, 99.8], budget: [97.6, 96.7, 95.3] },
  { name: 'Spain',          code: 'ES', region: 'eu', part: 0.5, premium: [99.9, 99.9, 99.9], budget: [98.7, 96.6, 95.1] },
  { name: 'Brazil',         code: 'BR', region: 'sa', part: 1,   premium: [100, 100, 99.9],   budget: [98.6, 70.5, 24.4] },
  { name: 'Asia',           code: 'SG', region: 'ap', part: 0.9, premium: [99.9, 99.9, 99.8], budget: [91.1, 24.7, 0] },
  { name: 'Australia',      code: 'AU', region: 'ap', part: 0.1, premium: [100, 100, 99.9],   budget: [94.7, 89.5, 0] },
  { name: 'Japan',          code: 'JP', region: 'jp', part: 1,   premium: [99.9, 99.9, 99.9], budget: [97.5, 95.8, 77.1] },
];

/** The paper's Tables 4 and 5. Traffic and views are for all six months. */
export interface Publisher {
  name: string;
  objects: number;
  trafficBytes: number;
  views: number;
  percentByRegion: Record<'us' | 'eu' | 'sa' | 'ap' | 'jp', number>;
}

export const MONTHS = 6;

export const PUBLISHERS: Publisher[] = [
  {
    name: 'CP1',
    objects: 667_856,
    trafficBytes: 27_307e12,
    views: 390_235_440,
    percentByRegion: { us: 19, eu: 7, sa: 1, ap: 71, jp: 2 },
  },
  {
    name: 'CP2',
    objects: 529_411,
    trafficBytes: 12_114e12,
    views: 153_129_348,
    percentByRegion: { us: 77, eu: 11, sa: 6, ap: 5, jp: 1 },
  },
];

export const trafficShare = ({ percentByRegion }: Publisher, { region, part }: Area): number =>
  (percentByRegion[region] / 100) * part;

/**
 * The share of viewers to whom a CDN can deliver a rate. Of its third CDN the paper says only that it is the best
 * in Asia, the Pacific and Japan, so there it fails half as often as `premium`. Elsewhere it is midway.
 */
export function successOf(cdn: CdnName, area: Area, profile: Profile): number {
  if (cdn !== 'regional') return area[cdn][PROFILES.indexOf(profile)]! / 100;
  const [premium, budget] = [successOf('premium', area, profile), successOf('budget', area, profile)];
  return (premium + (area.region === 'ap' || area.region === 'jp' ? 1 : budget)) / 2;
}

export const paperPerformance = (): PerformanceRow[] =>
  CDNS.flatMap((cdn) =>
    AREAS.flatMap((area) =>
      PROFILES.map((profile) => ({ cdn, area: area.code, profile, success: successOf(cdn, area, profile) })),
    ),
  );

/** The example prices of `multihome init`, without the free allowance, which is worth about $100 a month. */
export function priceList(): PriceListFile {
  const example = JSON.parse(exampleFiles()['cdns.json']!) as PriceListFile;
  return {
    currency: example.currency,
    cdns: CDNS.map((id) => ({
      id,
      servers: [{ baseUrl: `https://${id}.example/` }],
      regions: example.cdns.find((cdn) => cdn.id === PRICED_AS[id])!.regions,
    })),
  };
}
