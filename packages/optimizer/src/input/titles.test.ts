import { formatPlan, openPlan } from '@multihome/manifest';
import { describe, expect, it } from 'vitest';
import { evaluate, explain, optimize } from '../index.js';
import { cdn, market, measured, order, row } from '../market.test-helper.js';

// A playlist alone is cheapest on `nofee`, and a whole view on `bulk`.
const cdns = [cdn('bulk', 0.01, {}, { per10kRequests: 0.0075 }), cdn('nofee', 0.045, { features: ['drm'] })];
const VIEWS = 1e6;
const file = (object, sizeBytes, more = {}) => row(object, VIEWS, { sizeBytes, ...more });
const list = (object, more = {}) => file(object, 900, more);
const run = (pattern, sizeBytes = 3e6, more = {}) =>
  Array.from({ length: 20 }, (_, at) => file(pattern.replace('#', at + 1), sizeBytes, more));
const hashed = (pattern) =>
  Array.from({ length: 200 }, (_, at) => file(pattern.replace('#', (7919 * at).toString(36) + 'x'), 3e6));
const onBulk = (rows) =>
  rows.reduce((sum, each) => sum + each.requests * (each.sizeBytes * 1e-11 + 7.5e-7), 0);

describe('a row for each URL', () => {
  it.each([
    ['one folder', [list('a/main.m3u8'), ...run('a/seg#.ts')]],
    ['hashes for names', [list('a/main.m3u8'), ...hashed('a/#.mp4')]],
    ['no extension', [list('a/main.m3u8'), ...hashed('a/#/data')]],
    ['the top folder', [list('main.m3u8'), ...run('#.ts')]],
    [
      'renditions',
      [list('a/master.m3u8'), list('a/hd/index.m3u8'), ...run('a/hd/#.m4s'), file('a/hd/init.mp4', 800)],
    ],
    [
      'audio, keys and subtitles',
      [
        list('a/m.m3u8'),
        ...run('a/v/#.ts'),
        ...run('a/en/#.aac', 2e4),
        ...run('a/#.vtt', 90),
        file('a/k.key', 16),
      ],
    ],
    [
      'HLS and DASH over the same files',
      [list('a/m.m3u8'), list('a/m.mpd', { requests: 7 }), ...run('a/video/#.mp4')],
    ],
    ['a file read by ranges', [list('a/m.mpd'), file('a/video.mp4', 2e6, { requests: 90 * VIEWS })]],
    [
      'a live stream',
      [list('live/m.m3u8'), list('live/hd.m3u8', { requests: 30 * VIEWS }), ...run('live/hd_170#.ts')],
    ],
    ['tokens', [list('/a/m.m3u8?t=1'), list('/a/m.m3u8?t=2'), ...run('/a/s#.TS?t=1')]],
    [
      'profiles',
      [list('a/m.m3u8', { profile: '*' }), ...run('a/hd/#.ts'), ...run('a/sd/#.ts', 1e6, { profile: 'sd' })],
    ],
    [
      'an area with no playlist row',
      [list('a/m.m3u8'), ...run('a/#.ts'), ...run('a/#.ts', 3e6, { area: 'DE' })],
    ],
  ])('is billed as whole views, from whichever playlist: %s', async (_, demand) => {
    const { cost, plan, warnings } = await optimize(market(cdns, demand));
    expect(cost).toBeCloseTo(onBulk(demand), 6);
    for (const { object } of demand.filter((each) => /m3u8|mpd/.test(each.object))) {
      expect(order(plan, object)[0], object).toBe('bulk');
    }
    expect(warnings.join()).toContain('Segments were folded');
    expect(formatPlan((await optimize(market(cdns, demand.toReversed()))).plan)).toBe(formatPlan(plan));
  });

  it("keeps apart the titles of one folder, and gives each its segments' features", async () => {
    const demand = [
      list('s/e1.m3u8'),
      ...run('s/e1_#.ts'),
      list('s/e10.m3u8'),
      ...run('s/e10/#.ts', 3e6, { features: ['drm'] }),
      file('s/trailer.mp4', 2e7),
    ];
    const result = await optimize(market(cdns, demand));
    expect(['s/e1.m3u8', 's/e10.m3u8'].map((name) => order(result.plan, name))).toEqual([
      ['bulk', 'nofee'],
      ['nofee'],
    ]);
    expect(result.demand.objects).toBe(3);
  });

  it('shows what a plan that parted a playlist from its segments really costs', async () => {
    const { plan } = await optimize(market(cdns, [list('a/main.m3u8')]));
    const { cost } = await evaluate(openPlan(plan), market(cdns, [list('a/main.m3u8'), ...run('a/seg#.ts')]));
    expect(cost).toBeCloseTo(60_000.9 * 0.045);
  });

  it('is refused where segments have no playlist, unless they are too few to matter', async () => {
    const demand = [list('lists/a.m3u8'), ...run('media/a/#.ts')];
    await expect(optimize(market(cdns, demand))).rejects.toThrow(
      /segments \(20, such as "media\/a\/1.ts".*multihome import/,
    );
    await expect(optimize(market(cdns, [list('lists/a.m3u8'), ...hashed('#.ts')]))).rejects.toThrow('(200');
    const { warnings } = await optimize(market(cdns, [...demand, file('big.m3u8', 9e9)]));
    expect(warnings.join()).toContain('segments (20');
  });

  it.each([
    ['segments alone', run('a/#.ts'), 'with no playlist'],
    ['playlists alone', [list('a/m.m3u8'), file('a/video.mp4', 3e8)], 'count no video'],
    ['files that may be titles, at the top', [list('m.m3u8'), ...hashed('#.mp4')], 'count no video'],
    ['files that may be titles, elsewhere', [list('a/m.m3u8'), ...hashed('b/#.aac')], 'count no video'],
  ])('is flagged where it has %s', async (_, demand, warning) => {
    expect((await optimize(market(cdns, demand))).warnings).toEqual([expect.stringContaining(warning)]);
  });

  it('is flagged where only a scrap of a stream was recognised', async () => {
    const demand = [list('a/m.m3u8'), file('a/init.mp4', 800), ...hashed('b/#.mp4')];
    expect((await optimize(market(cdns, demand))).warnings.join()).toContain('count no video');
  });

  it('keeps a view whole although its renditions have profiles that different CDNs suit', async () => {
    const demand = [list('a/m.m3u8'), ...run('a/hd/#.ts'), ...run('a/sd/#.ts', 1e6, { profile: 'sd' })];
    const performance = [measured('bulk', 0.99), measured('bulk', 0.5, '*', 'hd'), measured('nofee', 0.99)];
    const { cost, plan } = await optimize(market(cdns, demand, { performance }));
    expect(order(plan, 'a/m.m3u8')[0]).toBe('nofee');
    expect(cost).toBeCloseTo(80_000.9 * 0.045);
  });
});

it('leaves rows of whole views as they are', async () => {
  const demand = [
    list('unwatched.m3u8', { requests: 3 }),
    list('b/bounced.m3u8', { requests: 3 }),
    file('b/trailer.mp4', 2e7),
    file('b/main.m3u8', 3e8),
    ...run('clip#.mp4'),
    ...run('b/episode#.mp4', 4e8),
    ...run('tapes/#.ts', 2e9),
  ];
  expect(await optimize(market(cdns, demand))).toMatchObject({
    warnings: [],
    demand: { objects: demand.length },
  });
});

it('does not give short clips to a playlist whose few viewers cannot have fetched them', async () => {
  const demand = [list('b/bounced.m3u8', { requests: 3 }), ...run('b/clip#.mp4')];
  expect(await optimize(market(cdns, demand))).toMatchObject({ warnings: [], demand: { objects: 21 } });
});

it.each(['main.m3u8?token=abc', '/main.m3u8', './m%61in.m3u8#t=5'])(
  'takes %s and main.m3u8 for one object',
  async (name) => {
    const others = ['x', 'y'].map((object) => row(object, 5));
    const inputs = market(cdns, [row(name, 5, { features: ['drm'] }), row('main.m3u8', 5), ...others]);
    const { plan, cost, demand, warnings } = await optimize(inputs);
    expect([demand.objects, order(plan, 'main.m3u8'), order(plan, name)]).toEqual([3, ['nofee'], ['nofee']]);
    expect(cost).toBeCloseTo(10 * 0.045 + onBulk(others), 8);
    expect(JSON.stringify([plan, warnings])).not.toContain('abc');
    expect(explain(openPlan(plan), inputs, { object: name, area: 'US' })).toMatchObject({
      inDemand: true,
      gb: 10,
    });
  },
);
