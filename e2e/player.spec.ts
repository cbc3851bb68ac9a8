import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { currentTime, expect, expectToPlayPast, test, testMedia } from './fixtures.js';
import { createPlayer, eventsOf, firstEvent, sourcesOf } from './player-page.js';

const isSegment = ({ path }) => path.endsWith('.m4s');

test('stats$ describes each server, and both observables end with destroy', async ({
  playerPage: page,
  cdn,
}) => {
  const root = await testMedia();
  const cdns = [
    await cdn({ root, fault: 503 }),
    await cdn({ root, bytesPerSecond: 1_000_000 }),
    await cdn({ root }),
  ];
  await createPlayer(page, { sources: sourcesOf(cdns, 'mid/index.m3u8'), bufferSeconds: 8 });
  await expectToPlayPast(page, 1.5);
  const stats = await page.evaluate<any>('new Promise((resolve) => player.stats$.subscribe(resolve))');
  expect(stats.servers.map(({ state }) => state)).toEqual(['down', 'active', 'idle']);
  expect(stats.servers[1].bytes).toBeGreaterThan(1_400_000);
  expect(stats.servers[1].bytes).toBeLessThanOrEqual(cdns[1].bytesSent());
  expect(stats.servers[1].rateBytesPerSecond).toBeGreaterThan(0);
  expect(stats.servers[1].windowBytes).toBeGreaterThan(0);
  expect(stats.bufferSeconds).toBeGreaterThan(2);
  expect(await page.evaluate('player.hls.levels.length')).toBe(1);

  const ended = await page.evaluate(`{
    const ended = [];
    for (const name of ['events$', 'stats$']) player[name].subscribe({ complete: () => ended.push(name) });
    player.destroy();
    player.destroy();
    ended.sort();
  }`);
  expect(ended).toEqual(['events$', 'stats$']);
});

test('each mistake gets an error that names it', async ({ playerPage: page, cdn }) => {
  const site = await cdn({
    files: {
      'a.m3u8': '#EXTM3U\n',
      'cut.m3u8': '#EXTM3U\n#EXT-X-TARGETDURATION:4\n#EXTINF:4,\n0.ts\n#EXT-X-ENDLIST\n',
    },
  });
  const server = { id: 'a', cdn: 'a', baseUrl: site.url };
  // By its own policy hls.js would try a missing segment for half a minute.
  const errorRetry = { maxNumRetry: 1, retryDelayMs: 100, maxRetryDelayMs: 100 };
  const fragLoadPolicy = {
    default: { maxTimeToFirstByteMs: 10_000, maxLoadTimeMs: 20_000, errorRetry, timeoutRetry: null },
  };
  const cases: [object | string, string, string][] = [
    [
      { manifest: { version: 1, path: 'a.m3u8', servers: [server] } },
      'manifest-invalid',
      'servers[0].priority',
    ],
    [{ manifest: `${site.url}a.m3u8` }, 'manifest-invalid', 'pass its URL in sources'],
    [{ manifest: `${site.url}none?token=secret` }, 'manifest-unavailable', 'HTTP 404'],
    ['{ manifest: async () => { throw new Error("no") } }', 'manifest-unavailable', 'function failed'],
    [{ sources: [`${site.url}none.m3u8?token=secret`] }, 'load-failed', 'No server gave none.m3u8'],
    [
      { sources: [`${site.url}cut.m3u8?token=secret`], hlsConfig: { fragLoadPolicy } },
      'load-failed',
      'No server gave 0.ts',
    ],
  ];
  for (const [options, code, text] of cases) {
    await createPlayer(page, options);
    await expect
      .poll(() => eventsOf(page, 'error'), { timeout: 10_000, intervals: [100] })
      .toContainEqual({ type: 'error', code, fatal: true, message: expect.stringContaining(text) });
    expect(await page.evaluate('JSON.stringify(events)')).not.toContain('secret');
  }
  await expect(createPlayer(page, { sources: ['a'], bufferSeconds: '16' })).rejects.toThrow(
    'bufferSeconds must be',
  );
});

test('a seek cancels the requests that are no longer wanted', async ({ playerPage: page, cdn }) => {
  const root = await testMedia();
  const cdns = [await cdn({ root }), await cdn({ root })];
  for (const server of cdns) server.override(/\/2\.m4s/, { latencyMs: 60_000 });
  await createPlayer(page, { sources: sourcesOf(cdns) });
  const stuck = () => cdns.flatMap(({ requests }) => requests.filter(({ path }) => path.endsWith('/2.m4s')));
  await expect.poll(() => stuck().length, { intervals: [50] }).toBe(2);
  await page.evaluate('video.currentTime = 100');
  await expectToPlayPast(page, 100.5);
  expect(new Set(stuck().map(({ outcome }) => outcome))).toEqual(new Set(['aborted']));
});

test('a rendition that is broken on every server is left for another', async ({ playerPage: page, cdn }) => {
  const root = await testMedia();
  const cdns = [await cdn({ root }), await cdn({ root })];
  for (const server of cdns) server.override(/high/, { fault: 502 });
  await createPlayer(page, { sources: sourcesOf(cdns, 'main.m3u8'), bufferSeconds: 4 });
  await expectToPlayPast(page, 0.3);
  expect(await firstEvent(page, 'error')).toMatchObject({ code: 'load-failed', fatal: false });
});

test('a token is renewed even when its refusal is hidden by CORS', async ({ playerPage: page, cdn }) => {
  const server = await cdn({ root: await testMedia(), token: 't=2', cors: false });
  await page.exposeFunction('renewed', () => server.set({ cors: true }));
  await createPlayer(
    page,
    `{ bufferSeconds: 4, manifest: async () => {
    if ((globalThis.round = (globalThis.round ?? 0) + 1) > 1) await renewed();
    const servers = [{ id: 'a', cdn: 'a', priority: 0, baseUrl: '${server.url}', query: 't=' + Math.min(2, round) }];
    return { version: 1, path: 'low/index.m3u8', servers };
  } }`,
  );
  await expectToPlayPast(page, 0.3);
});

test('alternate audio and subtitles fail over', async ({ playerPage: page, cdn }) => {
  const root = await testMedia('alternates');
  const cdns = [await cdn({ root }), await cdn({ root })];
  cdns[0].override(/audio|subtitles/, { fault: 404 });
  await createPlayer(page, { sources: sourcesOf(cdns, 'main.m3u8'), bufferSeconds: 8 });
  await expectToPlayPast(page, 0.5);
  await page.evaluate('player.hls.audioTrack = 1');
  await expect.poll(() => cdns[1].requests.map(({ path }) => path).join()).toContain('/audio-de/1.m4s');
  await expect.poll(() => page.evaluate('video.textTracks[0].cues?.[0]?.text')).toBe('Segment 0');
  await expectToPlayPast(page, 2);
  expect(await eventsOf(page, 'error')).toEqual([]);
});

test('preferring cost drops the rendition and leaves the backup idle', async ({ playerPage: page, cdn }) => {
  const root = await testMedia();
  const cdns = [await cdn({ root, bytesPerSecond: 120_000 }), await cdn({ root })];
  await createPlayer(page, { sources: sourcesOf(cdns, 'main.m3u8'), prefer: 'cost', bufferSeconds: 16 });
  await expectToPlayPast(page, 5);
  expect((await eventsOf(page, 'segment')).map(({ path }) => path).slice(0, 2)).toEqual([
    'low/0.m4s',
    'low/1.m4s',
  ]);
  expect(cdns[1].requests.filter(isSegment)).toEqual([]);
  expect(await page.evaluate('freezes')).toBe(0);
});

test('the paper preset plays from both servers in small ranges', async ({ playerPage: page, cdn }) => {
  const root = await testMedia();
  const cdns = [await cdn({ root, bytesPerSecond: 30_000 }), await cdn({ root })];
  await createPlayer(page, { sources: sourcesOf(cdns), preset: 'paper', bufferSeconds: 8 });
  await expectToPlayPast(page, 1);
  expect(new Set((await firstEvent(page, 'segment')).parts.map(({ server }) => server)).size).toBe(2);
  expect(cdns[1].requests.filter(isSegment).length).toBeGreaterThan(10);
});

test("multihome/hls drives the page's own hls.js", async ({ playerPage: page, cdn }) => {
  const root = await testMedia();
  const cdns = [await cdn({ root, fault: 'hang' }), await cdn({ root })];
  const hls = createRequire(import.meta.url).resolve('hls.js/dist/hls.min.js');
  await page.addScriptTag({ content: readFileSync(hls, 'utf8') });
  await page.evaluate(`{
    globalThis.player = Multihome.createHls(Hls, { sources: ${JSON.stringify(sourcesOf(cdns))} });
    player.hls.attachMedia(video);
  }`);
  await expectToPlayPast(page, 1);
  expect(await page.evaluate('player.hls instanceof Hls')).toBe(true);
});

test('expired tokens and a new ranking take effect in mid-play', async ({ playerPage: page, cdn }) => {
  const root = await testMedia();
  const cdns = [await cdn({ root, token: 'a=1%2f' }), await cdn({ root, token: 'b=1' })];
  const files = {};
  const publish = (round, priorities, ttl?) => {
    const servers = cdns.map(({ url }, index) => ({
      id: `s${index}`,
      cdn: `c${index}`,
      priority: priorities[index],
      baseUrl: url,
      query: index ? `b=${round}` : `a=${round}%2f`,
    }));
    files['manifest'] = JSON.stringify({ version: 1, path: 'low/index.m3u8', servers, ttl });
  };
  publish(1, [0, 1]);
  await createPlayer(page, { manifest: `${(await cdn({ files })).url}manifest`, bufferSeconds: 8 });
  await expectToPlayPast(page, 0.5);
  await page.evaluate('video.playbackRate = 2');
  const served = (index) => cdns[index].requests.filter(({ status }) => status === 200).at(-1)?.query;

  publish(2, [0, 1], 1);
  cdns[0].set({ token: 'a=2%2f' });
  cdns[1].set({ token: 'b=2' });
  await expect.poll(() => served(0)).toBe('a=2%2f');
  publish(2, [1, 0]);
  await expect.poll(() => served(1)).toBe('b=2');
  await expectToPlayPast(page, (await currentTime(page)) + 1);

  expect(await page.evaluate('freezes')).toBe(0);
  expect(await eventsOf(page, 'error')).toEqual([]);
  expect(cdns[0].requests.filter(({ query }) => !/^a=\d%2f$/.test(query))).toEqual([]);
  expect(cdns[1].requests.filter(({ query }) => !/^b=\d$/.test(query))).toEqual([]);
});

test('hls.js is told the age of a live playlist', async ({ playerPage: page, cdn }) => {
  const transform = (file, path) =>
    path.endsWith('.m3u8')
      ? Buffer.from(file)
          .toString()
          .replace(/#EXT-X-(ENDLIST|PLAYLIST-TYPE).*/g, '')
      : file;
  const server = await cdn({ root: await testMedia(), headers: { Age: '7' }, transform });
  await createPlayer(page, { sources: sourcesOf([server]), bufferSeconds: 4 });
  await expect.poll(() => page.evaluate('player.hls.latestLevelDetails?.ageHeader')).toBe(7);
});

test('cookies go only to the server that asks for them', async ({ playerPage: page, cdn }) => {
  const root = await testMedia();
  const headers = {
    'Access-Control-Allow-Origin': new URL(page.url()).origin,
    'Access-Control-Allow-Credentials': 'true',
  };
  const cdns = [await cdn({ root, headers, fault: 503 }), await cdn({ root, headers })];
  await page.evaluate('document.cookie = "pass=1"');
  const servers = cdns.map(({ url }, index) => ({
    id: `s${index}`,
    cdn: 'c',
    priority: index,
    baseUrl: url,
    credentials: index ? 'include' : undefined,
  }));
  await createPlayer(page, { manifest: { version: 1, path: 'low/index.m3u8', servers }, bufferSeconds: 4 });
  await firstEvent(page, 'segment');
  expect(cdns.map(({ requests }) => requests[0].headers.cookie)).toEqual([undefined, 'pass=1']);
});

for (const cause of ['every server is down', 'the browser is offline']) {
  test(`playback waits and resumes by itself when ${cause}`, async ({ playerPage: page, cdn, context }) => {
    const root = await testMedia();
    const cdns = [await cdn({ root }), await cdn({ root })];
    const cut = async (isCut) => {
      if (cause.includes('offline')) await context.setOffline(isCut);
      else for (const server of cdns) server.set({ fault: isCut ? 'reset' : null });
    };
    await createPlayer(page, { sources: sourcesOf(cdns), bufferSeconds: 2 });
    await firstEvent(page, 'segment');
    await cut(true);
    await firstEvent(page, 'outage');
    await expect.poll(() => page.evaluate('freezes')).toBe(1);
    const stoppedAt = await currentTime(page);

    await cut(false);
    await firstEvent(page, 'recovered');
    await expectToPlayPast(page, stoppedAt + 0.5);
    expect(await currentTime(page)).toBeLessThan(stoppedAt + 4);
    expect(await eventsOf(page, 'error')).toEqual([]);
  });
}
