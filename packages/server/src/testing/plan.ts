import type { Plan, Report } from '@multihome/manifest';

/**
 * US goes to alpha, DE to beta, FR 70/30 to alpha and gamma, and everywhere else to gamma.
 * `special/` goes to beta in the US, and `drm/` needs a feature that only alpha has.
 */
export function testPlan(): Plan {
  const alphaServers = [
    { id: 'a-any', baseUrl: 'https://a.example/vod/' },
    { id: 'a-eu', baseUrl: 'https://eu.a.example/vod/', areas: ['DE', 'FR'] },
    { id: 'a-west', baseUrl: 'https://west.a.example/vod/', areas: ['US-CA'] },
  ];
  return {
    version: 1,
    target: 0.9,
    clients: 'passive',
    cdns: [
      { id: 'alpha', servers: alphaServers },
      { id: 'beta', servers: [{ id: 'b', baseUrl: 'https://b.example/', query: 'key=b%2Fb' }] },
      {
        id: 'gamma',
        servers: [
          { id: 'g', baseUrl: 'https://g.example/', headers: { 'x-key': 'g' }, credentials: 'include' },
        ],
      },
    ],
    rules: [
      { objects: 'movies/**', denyAreas: ['CN', 'US-UT'] },
      { objects: 'sport/**', allowAreas: ['US'], denyCdns: ['beta'] },
    ],
    routes: [
      [{ cdn: 'gamma', weight: 1 }],
      [{ cdn: 'alpha', weight: 1 }],
      [{ cdn: 'beta', weight: 1 }],
      [
        { cdn: 'alpha', weight: 0.7 },
        { cdn: 'gamma', weight: 0.3 },
      ],
    ],
    defaults: {
      cdns: ['alpha', 'beta', 'gamma'],
      areas: {
        '*': { route: 0, order: ['gamma', 'alpha', 'beta'] },
        US: { route: 1, order: ['alpha', 'beta', 'gamma'] },
        DE: { route: 2, order: ['beta', 'alpha', 'gamma'] },
        FR: { route: 3, order: ['alpha', 'gamma', 'beta'] },
      },
    },
    exceptions: [
      { cdns: ['alpha', 'beta', 'gamma'], routes: { US: 2 }, objects: ['special/a.m3u8'] },
      { cdns: ['alpha'], routes: {}, objects: ['drm/a.m3u8'] },
    ],
  };
}

/** The first report of a view that used one CDN. */
export const testReport = (cdn: string, shortMs = 0): Report => ({
  version: 1,
  periodMs: 30_000,
  startMs: 400,
  freezes: 0,
  frozenMs: 0,
  cdns: [{ cdn, bytes: 1_000_000, errors: 0, shortMs }],
});
