import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Page } from '@playwright/test';
import { cachedMedia, ffmpeg } from '@multihome/fixtures/ffmpeg.js';
import { currentTime, expect, expectToPlayPast } from './fixtures.js';
import { test } from './service-fixture.js';

/** One-second segments with audio beside the video, as both `main.mpd` and `master.m3u8`. */
const media = () =>
  cachedMedia('steering', [import.meta.url], (directory) =>
    ffmpeg(
      join(directory, 'show'),
      `-f lavfi -i testsrc=s=128x72:r=10 -f lavfi -i sine=330:r=48000 -t 60 -pix_fmt yuv420p
       -c:v libx264 -preset ultrafast -g 10 -b:v 50k -c:a aac -aac_coder fast -b:a 16k
       -f dash -seg_duration 1 -hls_playlist 1 main.mpd`,
    ),
  );

const hls = `const player = new Hls({ maxBufferLength: 2, maxMaxBufferLength: 2 });
  player.loadSource(url);
  player.attachMedia(video);`;
const shaka = `const player = new shaka.Player();
  player.configure('streaming.bufferingGoal', 2);
  player.attach(video).then(() => player.load(url));`;
const dash = `const player = dashjs.MediaPlayer().create();
  player.updateSettings({ streaming: { buffer: { bufferTimeDefault: 2, bufferTimeAtTopQuality: 2 } } });
  player.initialize(video, url, true);`;

/**
 * Orders the answers so that the first steering answer comes while the first segment is on its way, and that
 * segment comes before any other playlist. If hls.js is moved at that moment, it never starts.
 */
async function startAtTheWorstMoment(page: Page, from: string, to: string) {
  const finished = (part: string) =>
    page.waitForEvent('requestfinished', {
      predicate: (request) => request.url().includes(part),
      timeout: 0,
    });
  const after = (event: Promise<unknown>, url: string) => {
    const open = event.catch(() => {});
    return page.route(url, (route) => open.then(() => route.continue()));
  };
  const segment = `${from}show/chunk-stream0-00001.*`;
  await after(page.waitForRequest(segment, { timeout: 0 }), '**/steering?*');
  await after(finished('/steering?'), segment);
  await after(finished('chunk-stream0'), `${to}show/media_0.m3u8`);
}

// The players are as published. Only their buffers are short, so that a move shows soon.
const PLAYERS = [
  { name: 'hls.js', script: 'hls.js/dist/hls.min.js', file: 'master.m3u8', start: hls },
  {
    name: 'Shaka Player',
    script: 'shaka-player/dist/shaka-player.compiled.js',
    file: 'master.m3u8',
    start: shaka,
  },
  {
    name: 'Shaka Player',
    script: 'shaka-player/dist/shaka-player.compiled.js',
    file: 'main.mpd',
    start: shaka,
  },
  {
    name: 'dash.js',
    script: 'dashjs/dist/modern/umd/dash.mediaplayer.min.js',
    file: 'main.mpd',
    start: dash,
  },
];

for (const { name, script, file, start } of PLAYERS) {
  test(`${name} follows steering in ${file}, and leaves a drained CDN`, async ({ page, cdn, publisher }) => {
    const root = await media();
    const [alpha, beta] = [await cdn({ root }), await cdn({ root })];
    const object = `show/${file}`;
    await publisher.plan({ alpha: alpha.url, beta: beta.url }, object);
    // The file's default pathway is alpha, so a player gets to beta only by asking the service.
    publisher.write('drained.txt', 'alpha');
    const service = await publisher.serve('--ttl', '1', '--drain-file', 'drained.txt');
    await publisher.run(
      'pathways',
      join(root, object),
      '--object',
      object,
      '--service',
      service.url,
      '--out',
      file,
    );
    expect(publisher.read(file)).toMatch(/(,PATHWAY-ID|defaultServiceLocation)="alpha"/);

    const files = {
      [file]: publisher.read(file),
      'player.js': readFileSync(fileURLToPath(new URL(`../node_modules/${script}`, import.meta.url))),
      'index.html': `<!doctype html><meta charset="utf-8"><link rel="icon" href="data:,"><video muted autoplay></video>
        <script src="player.js"></script>
        <script>const video = document.querySelector('video'), url = new URL('${file}', location).href; ${start}</script>`,
    };
    if (name === 'hls.js') await startAtTheWorstMoment(page, alpha.url, beta.url);
    await page.goto(`${(await cdn({ files })).url}index.html`);

    /** Waits until four segments in a row have come from `to`, and the picture has moved on. */
    const expectMove = async (to: typeof alpha) => {
      const sinceMs = Date.now();
      const latest = () =>
        [alpha, beta]
          .flatMap((server) => server.requests.map((request) => ({ ...request, server })))
          .filter(({ path, startMs }) => path.includes('chunk') && startMs >= sinceMs)
          .sort((a, b) => a.startMs - b.startMs)
          .slice(-4)
          .map(({ server }) => server.url);
      await expect.poll(latest, { intervals: [100] }).toEqual(Array(4).fill(to.url));
      await expectToPlayPast(page, await currentTime(page));
    };
    await expectMove(beta);
    publisher.write('drained.txt', 'beta');
    await expectMove(alpha);
  });
}
