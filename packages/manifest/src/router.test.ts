import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { compileGlob } from './glob.js';
import { formatPlan, NameTable, openPlan, parseManifest, signManifest } from './index.js';

// Plans that users have stored must keep opening: never change this sample, only add others.
const SAMPLE = readFileSync(new URL('../../../e2e/package/samples/v1/plan.json', import.meta.url), 'utf8');
const router = openPlan(SAMPLE);
const order = (object, area, more = {}) => [
  ...new Set(router.manifest({ object, area, ...more }).servers.map(({ cdn }) => cdn)),
];
const refusal = (code) => expect.objectContaining({ code });

describe('a stored version 1 plan', () => {
  it('gives a valid manifest', () => {
    const manifest = router.manifest({ object: 'movies/a/main.m3u8', area: 'fr', ttl: 60 });
    expect(manifest).toEqual({
      version: 1,
      path: 'movies/a/main.m3u8',
      servers: [
        { id: 'a1', cdn: 'alpha', priority: 0, baseUrl: 'https://a1.example/vod/', query: 'k=a%2Fb' },
        { id: 'a2', cdn: 'alpha', priority: 0, baseUrl: 'https://a2.example/vod/' },
        { id: 'gamma-1', cdn: 'gamma', priority: 1, baseUrl: 'https://c1.example/' },
      ],
      ttl: 60,
    });
    expect(parseManifest(manifest)).toEqual(manifest);
    expect(formatPlan(JSON.parse(SAMPLE))).toBe(SAMPLE);
  });

  it('follows defaults, exceptions and profiles', () => {
    expect(order('new', 'us-ca')).toEqual(['beta', 'alpha', 'gamma']);
    expect(order('locked.m3u8', 'US-CA')).toEqual(['gamma', 'alpha']);
    expect(order('locked.m3u8', 'US', { profile: 'SD' })).toEqual(['alpha', 'gamma']);
    expect(order('locked.m3u8', 'DE', { profile: '__proto__' })).toEqual(['alpha', 'gamma']);
    expect(order('constructor', undefined)).toEqual(['alpha', 'gamma', 'beta']);
  });

  it('splits viewers by weight, each always the same way', () => {
    const primaries = (object) =>
      Array.from({ length: 4000 }, (_, at) => order(object, 'DE', { viewer: `v${at}` })[0]);
    const first = primaries('a');
    expect(first.filter((cdn) => cdn === 'alpha').length / 4000).toBeCloseTo(0.25, 1);
    expect(primaries('b')).toEqual(first);
  });

  it('holds a licence under any spelling of the path', () => {
    for (const object of ['movies/a', '/movies/a', './movies//a', '%6dovies/a', 'movies%2Fa', 'movies\\a']) {
      expect(() => order(object, 'cn-bj')).toThrow(refusal('not-licensed'));
    }
    for (const object of ['x/../movies/a', 'x/%2e%2e/movies/a', 'mov\ties/a', '']) {
      expect(() => order(object, 'CN')).toThrow(refusal('request-invalid'));
    }
    expect(() => order('local/a.m3u8?x', undefined)).toThrow(refusal('not-licensed'));
    expect(() => order('local/locked.m3u8', 'US')).toThrow(refusal('no-cdn'));
  });

  it("gives each CDN's token to that CDN only", async () => {
    const manifest = router.manifest({ object: 'v', area: 'FR' });
    const signed = await signManifest(manifest, async ({ cdn }, path) =>
      cdn === 'beta' ? undefined : `t=${cdn}~${path}`,
    );
    expect(signed.servers.map(({ query }) => query)).toEqual([
      'k=a%2Fb&t=alpha~v',
      't=alpha~v',
      't=gamma~v',
      undefined,
    ]);
    expect(manifest.servers[1].query).toBeUndefined();
  });
});

describe('a plan with a forecast', () => {
  const plan = JSON.parse(SAMPLE);
  plan.defaults.areas.US.forecast = {
    expected: { '*': { alpha: 0.95, beta: 0.97 }, uhd: { alpha: 0.88 } },
    explore: { alpha: 0.02, beta: 0.02, gamma: 0.01 },
  };
  const forecasting = openPlan(formatPlan(plan));
  const sides = (object, more) => forecasting.rankings({ object, area: 'US', ...more });

  it('says what it expected, by the nearest area and the profile', () => {
    const expected = (cdn, area, profile?) => forecasting.expected({ cdn, area, profile });
    expect([
      expected('alpha', 'us-ca', 'UHD'),
      expected('alpha', 'US'),
      expected('beta', 'US', '8k'),
    ]).toEqual([0.88, 0.95, 0.97]);
    expect(expected('beta', 'US', 'uhd')).toBeUndefined();
    expect(expected('alpha', 'DE')).toBeUndefined();
    expect([...forecasting.profiles]).toEqual(['uhd', 'sd']);
  });

  it('explores only when asked, with the planned CDN as the backup, within rules and features', () => {
    expect(sides('new', {})).toEqual([{ weight: 1, cdns: ['beta', 'alpha', 'gamma'] }]);
    expect(sides('new', { explore: true })).toEqual([
      { weight: 0.97, cdns: ['beta', 'alpha', 'gamma'] },
      { weight: 0.02, cdns: ['alpha', 'beta', 'gamma'], exploring: true },
      { weight: 0.01, cdns: ['gamma', 'beta', 'alpha'], exploring: true },
    ]);
    for (const object of ['movies/a', 'locked.m3u8']) {
      expect(sides(object, { explore: true }).flatMap(({ cdns }) => cdns)).not.toContain('beta');
    }
  });

  it('sends that share of viewers, and never a whole object', () => {
    const tried = (requestOf) =>
      Array.from({ length: 10_000 }, (_, at) =>
        forecasting.manifest({ area: 'US', ...requestOf(at) }),
      ).filter(({ servers }) => servers[0].cdn !== 'beta').length;
    expect(tried((at) => ({ object: 'new', viewer: `v${at}` })) / 10_000).toBeCloseTo(0.03, 2);
    expect(tried((at) => ({ object: `new${at}` }))).toBe(0);
  });
});

it('with strict areas, refuses a barred title wherever the viewer cannot be placed', () => {
  const plan = JSON.parse(SAMPLE);
  for (const code of ['XX', 'EMEA']) plan.defaults.areas[code] = plan.defaults.areas['*'];
  const ask = (object, area) => () => openPlan(plan).rankings({ object, area, strictAreas: true });
  for (const area of [
    undefined,
    '',
    '*',
    'XX',
    'xx-01',
    'T1',
    'ZZ',
    '-',
    '??',
    'A1',
    'AP',
    'CHN',
    'unknown',
  ]) {
    expect(ask('movies/a', area), area).toThrow(refusal('not-licensed'));
    expect(ask('news/a', area), area).not.toThrow();
  }
  for (const area of ['FR', 'us-ca', 'EMEA', 'EMEA-NORTH']) expect(ask('movies/a', area), area).not.toThrow();
});

it.each(['locked.m3u8?token=abc', '/locked.m3u8', 'l%6Fcked.m3u8#t=3'])(
  'holds the features of %s for every spelling of it',
  (listed) => {
    const spelt = openPlan(SAMPLE.replace('"locked.m3u8"', JSON.stringify(listed)));
    for (const object of [listed, 'locked.m3u8', './locked.m3u8?token=other']) {
      expect(spelt.rankings({ object, area: 'US' })[0].cdns).toEqual(['gamma', 'alpha']);
    }
  },
);

it.each([
  [
    SAMPLE.replace('"route":2', '"forecast":{"explore":{"delta":0.1}},"route":2'),
    'delta is not the id of a CDN',
  ],
  [SAMPLE.slice(0, -40), 'cut short'],
  [SAMPLE.replace('"version": 1', '"version": 2'), 'needs a newer release'],
  [SAMPLE.replace('"route":2', '"route":9'), 'defaults.areas.US.route must be the index of a route'],
  [SAMPLE.replace('"cdn":"gamma"', '"cdn":"delta"'), 'routes[3][0].cdn must be the id of a CDN'],
  [SAMPLE.replace('0.75', '0.5'), 'weights that add up to 1'],
  [SAMPLE.replace('https://b1', 'file://b1'), 'cdns[1].servers[0].baseUrl must be an http'],
])('refuses broken plan %#', (text, message) => {
  expect(() => openPlan(text)).toThrow(message);
});

it.each([
  ['movies/**', ['movies/a', 'movies/a/.b'], ['movies2/a', 'x/movies/a']],
  ['*.mp4', ['a.mp4', '.mp4'], ['x/a.mp4', 'a.mp4x', 'aXmp4']],
  ['**/hd/*', ['hd/a', 'x/y/hd/a'], ['uhd/a', 'hd/a/b']],
  ['a/**/b', ['a/b', 'a/x/y/b'], ['a/xb']],
  ['{a,b{1,2}}/e?[0-4][!x]', ['a/e10y', 'b2/e😀4y'], ['b/e10y', 'a/e15y', 'a/e10x', 'a/e/0y']],
  ['(a)+\\*', ['(a)+*'], ['(a)+b']],
  ['**a**a**a**a**a**c**b', ['aaaaacb'], [`${'a'.repeat(2000)}b`]],
])('matches the glob %s', (pattern, yes, no) => {
  const globs = compileGlob(pattern);
  expect([...yes, ...no].filter((name) => globs.some((glob) => glob.test(name)))).toEqual(yes);
});

it('numbers names as a Map would', () => {
  fc.assert(
    fc.property(
      fc.array(fc.string({ unit: 'binary', maxLength: 3 }), { maxLength: 300, size: 'max' }),
      (names) => {
        const table = new NameTable();
        const distinct = [...new Set(names)];
        expect(names.map((name) => table.add(`<${name}>`, 1, name.length + 1))).toEqual(
          names.map((name) => distinct.indexOf(name)),
        );
        expect(distinct.map((name) => table.name(table.find(name)))).toEqual(distinct);
        expect(table.find('never added')).toBe(-1);
      },
    ),
    { seed: 1, numRuns: 30 },
  );
});
