import { createHash } from 'node:crypto';
import { existsSync, readFileSync, statSync } from 'node:fs';
import { expect, expectToPlayPast, test } from './fixtures.js';

const root = new URL('../../shared/media/', import.meta.url);
const STREAMS = [
  'hls-ts-muxed-aac-h264/playlist.m3u8',
  'hls-ts-audio-muxed-in-video/master.m3u8',
  'hls-svta-2053-2/main.m3u8',
  'hls-multivideo/master.m3u8',
  'hls-text-no-discontinuity/index.m3u8',
];

const isAbsent = !existsSync(root);
if (isAbsent && !process.env.TEST_WORKER_INDEX) {
  console.log('Skipping the public streams: there is no ../shared/media beside the checkout.');
}
test.skip(isAbsent, '../shared/media is absent');

function start(page, servers, path, options = {}) {
  return page.evaluate(
    (options) => {
      globalThis.errors = [];
      globalThis.player = Multihome.createPlayer(video, options);
      player.on('error', (error) => error.fatal && errors.push(error.message));
    },
    { sources: servers.map(({ url }) => url + path), ...options },
  );
}

for (const path of STREAMS) {
  for (const fault of [null, 'hang'] as const) {
    test(`${path} plays${fault ? ' with the primary dead' : ' without the backup @alone'}`, async ({
      playerPage: page,
      cdn,
    }) => {
      const primary = await cdn({ root, fault });
      const backup = await cdn({ root });
      await start(page, [primary, backup], path);
      await expectToPlayPast(page, 0.3);
      expect(await page.evaluate('video.getVideoPlaybackQuality().totalVideoFrames')).toBeGreaterThan(0);

      if (path.includes('text')) {
        await page.evaluate('player.hls.subtitleTrack = 0');
        await page.waitForFunction('[...video.textTracks].some(({ cues }) => cues?.length)');
      }
      await page.evaluate('video.currentTime = video.duration - 0.5');
      await page.waitForFunction('video.ended');
      expect(await page.evaluate('errors')).toEqual([]);
      if (!fault) expect(backup.requests).toEqual([]);
    });
  }
}

test('a segment joined from two servers is identical to the file', async ({ playerPage: page, cdn }) => {
  const file = (name: string) => new URL(`hls-ts-muxed-aac-h264/${name}`, root);
  // Neither can carry the stream alone. These segments last 6 s.
  const bytesPerSecond = (0.8 * statSync(file('n_1_0_0.ts')).size) / 6;
  const servers = [await cdn({ root, bytesPerSecond }), await cdn({ root, bytesPerSecond })];
  // Without a worker, payloads are not transferred away before the listener sees them.
  await start(page, servers, STREAMS[0], { hlsConfig: { enableWorker: false } });
  await page.waitForFunction('player.hls');
  await page.evaluate(() => {
    globalThis.hashes = {};
    player.hls.on('hlsFragLoaded', async (_, { frag, payload }) => {
      const hash = new Uint8Array(await crypto.subtle.digest('SHA-256', payload));
      hashes[frag.relurl] = [...hash];
    });
  });

  const joined = async () =>
    Object.entries<number[]>(await page.evaluate('hashes')).filter(([name]) =>
      servers.every(({ requests }) =>
        requests.some(({ path, bytesSent }) => path.endsWith(name) && bytesSent > 0),
      ),
    );
  await expect
    .poll(async () => (await joined()).length, { timeout: 40_000, intervals: [250] })
    .toBeGreaterThan(0);
  for (const [name, hash] of await joined()) {
    expect(hash, name).toEqual([
      ...createHash('sha256')
        .update(readFileSync(file(name)))
        .digest(),
    ]);
  }
});
