import type { CdnEntry, RegionEntry } from '@multihome/optimizer';

const EUROPE = ['GB', 'DE', 'FR', 'ES', 'IT', 'NL', 'PL', 'SE'];
const SOUTH_AMERICA = ['BR', 'AR', 'CL', 'CO'];
const OCEANIA = ['AU', 'NZ'];
const OTHER_ASIA = ['SG', 'KR', 'ID', 'TH', 'HK'];

function cloudFront(): CdnEntry {
  const ends = [10_000, 50_000, 150_000, 500_000, 1_024_000, 5_024_000];
  const region = (id: string, areas: string[], per10kRequests: number, prices: number[]): RegionEntry => ({
    id,
    areas,
    per10kRequests,
    tiers: prices.map((perGB, tier) => ({ upToGB: ends[tier], perGB })),
  });
  return {
    id: 'cloudfront',
    features: ['hls', 'drm'],
    servers: [{ baseUrl: 'https://cloudfront.example/vod/' }],
    freeGB: 1000,
    freeRequests: 10_000_000,
    regions: [
      region('us', ['US', 'CA'], 0.01, [0.085, 0.08, 0.06, 0.04, 0.03, 0.025, 0.02]),
      region('europe', EUROPE, 0.012, [0.085, 0.08, 0.06, 0.04, 0.03, 0.025, 0.02]),
      region('south-america', SOUTH_AMERICA, 0.022, [0.11, 0.105, 0.09, 0.08, 0.06, 0.05, 0.04]),
      region('japan', ['JP'], 0.012, [0.114, 0.089, 0.086, 0.084, 0.08, 0.07, 0.06]),
      region('oceania', OCEANIA, 0.0125, [0.114, 0.098, 0.094, 0.092, 0.09, 0.085, 0.08]),
      region('india', ['IN'], 0.012, [0.109, 0.085, 0.082, 0.08, 0.078, 0.075, 0.072]),
      region('other-asia', [...OTHER_ASIA, '*'], 0.012, [0.12, 0.1, 0.095, 0.09, 0.08, 0.07, 0.06]),
    ],
  };
}

function google(): CdnEntry {
  const ends = [10 * 1024, 150 * 1024];
  const region = (id: string, areas: string[], prices: number[]): RegionEntry => ({
    id,
    areas,
    per10kRequests: 0.0075,
    tiers: prices.map((perGiB, tier) => ({ upToGiB: ends[tier], perGiB })),
  });
  return {
    id: 'google',
    features: ['hls', 'drm'],
    servers: [{ baseUrl: 'https://google.example/vod/' }],
    regions: [
      region('north-america', ['US', 'CA'], [0.08, 0.055, 0.03]),
      region('europe', EUROPE, [0.08, 0.055, 0.03]),
      region('south-america', SOUTH_AMERICA, [0.09, 0.06, 0.05]),
      region('asia-pacific', ['JP', 'IN', ...OTHER_ASIA, '*'], [0.09, 0.06, 0.05]),
      region('oceania', OCEANIA, [0.11, 0.09, 0.08]),
      region('china', ['CN'], [0.2, 0.17, 0.16]),
    ],
  };
}

function bunny(): CdnEntry {
  const region = (id: string, areas: string[], perGB: number): RegionEntry => ({
    id,
    areas,
    tiers: [{ perGB }],
  });
  return {
    id: 'bunny',
    features: ['hls'],
    servers: [{ baseUrl: 'https://bunny.example/vod/' }],
    regions: [
      region('europe-north-america', ['US', 'CA', ...EUROPE], 0.01),
      region('asia-oceania', ['JP', 'IN', ...OTHER_ASIA, ...OCEANIA], 0.03),
      region('south-america', SOUTH_AMERICA, 0.045),
      region('middle-east-africa', ['ZA', '*'], 0.06),
    ],
  };
}

/** Area, thousands of views, and the percentage of HD views that freeze on each CDN. */
const AREAS: [string, number, number[]][] = [
  ['US', 420, [0.6, 0.8, 3]],
  ['DE', 160, [0.7, 0.6, 2]],
  ['GB', 130, [0.5, 0.9, 6]],
  ['BR', 110, [2, 4, 13]],
  ['IN', 90, [4, 7, 9]],
  ['JP', 70, [0.8, 1, 7]],
  ['AU', 40, [1.5, 6, 12]],
  ['ZA', 10, [6, 8, 16]],
];

/** Name, share of the views, MB a view, profile, features. */
const OBJECTS: [string, number, number, string, string][] = [
  ['movies/aurora/main.m3u8', 0.3, 1800, 'hd', 'hls'],
  ['movies/aurora/uhd.m3u8', 0.05, 6200, 'uhd', 'hls'],
  ['premieres/tidewater/main.m3u8', 0.15, 2100, 'hd', 'hls drm'],
  ['series/harbour/e1.m3u8', 0.3, 750, 'hd', 'hls'],
  ['clips/trailer.m3u8', 0.2, 20, 'sd', 'hls'],
];

function demand(): string[] {
  return OBJECTS.flatMap(([object, share, mb, profile, features]) =>
    AREAS.filter(([area]) => !object.startsWith('premieres/') || ['US', 'GB', 'DE'].includes(area)).map(
      ([area, thousands]) =>
        [
          object,
          area,
          Math.round(1000 * thousands * share),
          mb * 1e6,
          profile,
          features,
          Math.ceil(mb / 3),
        ].join(),
    ),
  );
}

function performance(cdns: CdnEntry[]): string[] {
  const rows: [string, number, number[]][] = [...AREAS, ['*', 0, [4, 5, 12]]];
  return cdns.flatMap(({ id }, cdn) =>
    rows.flatMap(([area, , freezes]) =>
      Object.entries({ sd: 0.5, hd: 1, uhd: 2 }).map(([profile, strain]) =>
        [id, area, profile, Number((1 - (strain * freezes[cdn]!) / 100).toFixed(4))].join(),
      ),
    ),
  );
}

/** Indented, but with each tier, server and list of names on one line. */
function json(value: unknown): string {
  const innermost = /\{[^{}[\]]*\}|\[[^{}[\]]*\]/g;
  return `${JSON.stringify(value, undefined, 2).replace(innermost, (part) => part.replace(/\s*\n\s*/g, ' '))}\n`;
}

/** By file name. */
export function exampleFiles(): Record<string, string> {
  const cdns = [cloudFront(), google(), bunny()];
  const note =
    'Example prices, from undated copies of public price lists. Areas, features and servers are made up, ' +
    'as is everything in the other files: none of it describes these CDNs.';
  const table = (header: string, rows: string[]): string => `${[header, ...rows].join('\n')}\n`;
  return {
    'cdns.json': json({ note, currency: 'USD', cdns }),
    'demand.csv': table('object,area,requests,size_bytes,profile,features,http_requests', demand()),
    'performance.csv': table('cdn,area,profile,success', performance(cdns)),
    'rules.json': json({
      rules: [
        { objects: 'premieres/**', allowAreas: ['US', 'GB', 'DE'] },
        { objects: 'movies/**', denyAreas: ['CN'] },
      ],
    }),
  };
}
