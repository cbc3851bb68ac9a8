import { execFile } from 'node:child_process';
import { mkdirSync, readFileSync, readdirSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { expect, expectToPlayPast, test, testMedia } from './fixtures.js';

const DIST = fileURLToPath(new URL('../dist/', import.meta.url));

test('CSV files become a plan, a manifest, and playback from the planned CDN alone @alone', async ({
  cdn,
  playerPage,
}, info) => {
  const root = await testMedia();
  // Only one has the video. On a busy machine the player may call on a backup, but it cannot play from one.
  const servers = {
    dear: await cdn({ files: {} }),
    poor: await cdn({ files: {} }),
    right: await cdn({ root }),
  };
  const prices = { dear: 0.08, poor: 0.01, right: 0.03 };
  const object = 'single.m3u8';
  const files = {
    'cdns.json': JSON.stringify({
      cdns: Object.entries(servers).map(([id, { url }]) => ({
        id,
        servers: [{ baseUrl: url, query: `token=${id}` }],
        // An allowance makes the built command load HiGHS.
        freeGB: 100,
        regions: [{ id: 'world', areas: ['*'], tiers: [{ perGB: prices[id] }] }],
      })),
    }),
    'demand.csv': `object,area,requests,size_bytes,profile\n${object},US,1000,1000000000,hd\n`,
    'performance.csv': 'cdn,area,profile,success\ndear,US,hd,99.9%\npoor,US,hd,70%\nright,US,hd,97%\n',
  };
  const cwd = info.outputPath();
  mkdirSync(cwd, { recursive: true });
  for (const [name, text] of Object.entries(files)) writeFileSync(join(cwd, name), text);
  const multihome = async (...args) =>
    JSON.parse(
      (await promisify(execFile)(process.execPath, [join(DIST, 'cli.js'), ...args], { cwd })).stdout,
    );

  // The dear CDN's free 100 GB are worth taking, and the other 900 go to the cheapest that meets the target.
  expect((await multihome('optimize', '--json')).cost).toBeCloseTo(800 * 0.03);
  const manifest = await multihome('manifest', '--object', object, '--area', 'us-ca', '--viewer', 'viewer-1');
  expect(manifest.servers.map((server) => server.cdn)).toEqual(['right', 'dear', 'poor']);

  await playerPage.evaluate(`void Multihome.createPlayer(video, { manifest: ${JSON.stringify(manifest)} })`);
  await expectToPlayPast(playerPage, 1);
  expect(servers.right.requests.map(({ url }) => url)).toContain('/high/0.m4s?token=right');
  expect([...servers.dear.requests, ...servers.poor.requests]).toEqual([]);
});

test('the built optimizer and manifest generator run in a browser, contracts included', async ({
  cdn,
  page,
}) => {
  const highs = dirname(createRequire(import.meta.url).resolve('highs'));
  const modules = [
    'optimizer.js',
    'manifest.js',
    ...readdirSync(join(DIST, 'chunks')).map((name) => `chunks/${name}`),
  ];
  const site = await cdn({
    files: {
      'index.html': '<!doctype html><script type="importmap">{"imports":{"highs":"./highs.js"}}</script>',
      'highs.js': readFileSync(join(highs, 'highs.mjs')),
      'solver/highs.wasm': readFileSync(join(highs, 'highs.wasm')),
      ...Object.fromEntries(modules.map((name) => [name, readFileSync(join(DIST, name))])),
    },
  });
  await page.goto(`${site.url}index.html`);
  const results = await page.evaluate(`(async () => {
    const { optimize, readDemand } = await import('./optimizer.js');
    const { openPlan } = await import('./manifest.js');
    const demand = await readDemand(new Blob(['object;area;requests;size_bytes;profile\\nv;US;100;1e9;hd']).stream());
    const performance = ['a', 'b'].map((cdn) => ({ cdn, area: '*', profile: '*', success: 1 }));
    const cdn = (id, perGB, maxShare) => ({
      id, maxShare, servers: [{ baseUrl: location.origin }], regions: [{ id, areas: ['*'], tiers: [{ perGB }] }],
    });
    const results = [];
    for (const maxShare of [1, 0.25]) {
      const cdns = { cdns: [cdn('a', 1, maxShare), cdn('b', 2)] };
      const { cost, plan } = await optimize({ cdns, demand, performance }, { highsWasmUrl: 'solver/highs.wasm' });
      results.push([cost, openPlan(plan).rankings({ object: 'v', area: 'US' }).map(({ weight }) => weight)]);
    }
    return results;
  })()`);
  expect(results).toEqual([
    [100, [1]],
    [175, [0.25, 0.75]],
  ]);
});
