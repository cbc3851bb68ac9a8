import { existsSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { type Page, chromium } from '@playwright/test';
import { chromiumOptions } from '@multihome/fixtures/chromium.js';
import { MP4_SECONDS, mp4Media } from '@multihome/fixtures/mp4-media.js';
import { expect, test, testMedia } from './fixtures.js';

const DIST = fileURLToPath(new URL('../dist/', import.meta.url));
const SHARED = fileURLToPath(new URL('../../shared/media/', import.meta.url));
const CHUNK = '/multihome-mp4.min.js';
const KINDS = [
  'index-first.mp4',
  'index-last.mp4',
  'fragments-sidx.mp4',
  'fragments-mfra.mp4',
  'fragments-bare.mp4',
  'audio.m4a',
];

/** A page that has the script from another origin, whose server is returned. */
async function openPage(page: Page, cdn, { policy = '', scripts = {} } = {}) {
  const host = await cdn({ root: DIST, ...scripts });
  const html = `<!doctype html><link rel="icon" href="data:,"><body>
    <script nonce="abc" src="${host.url}multihome.min.js"></script>`;
  const site = await cdn({
    files: { 'index.html': html },
    headers: policy ? { 'content-security-policy': policy } : {},
  });
  page.on('pageerror', (error) => expect.soft(error).toBeUndefined());
  await page.goto(`${site.url}index.html`);
  return host;
}

/** Adds an element with a player, and returns the means to watch and drive it. */
async function play(page: Page, servers, name: string, options = {}) {
  const sources = servers.map((server) => server.url + name);
  const handle = await page.evaluateHandle(
    (options) => {
      const video = document.body.appendChild(document.createElement('video'));
      video.muted = video.autoplay = true;
      const player = Multihome.createPlayer(video, { remember: false, ...options });
      const state = { video, player, errors: [], freezes: [], soughtSeconds: 0 };
      video.addEventListener('seeking', () => (state.soughtSeconds = video.currentTime));
      player.on('error', ({ code, message }) => state.errors.push({ code, message }));
      // A stall with media in the buffer is the machine's doing, and is not counted.
      video.addEventListener('waiting', () => {
        const { buffered, currentTime, seeking } = video;
        const aheadSeconds = buffered.length ? buffered.end(buffered.length - 1) - currentTime : 0;
        if (currentTime > 0 && !seeking && aheadSeconds < 1) state.freezes.push(currentTime);
      });
      return state;
    },
    { sources, ...options },
  );
  const read = () =>
    handle.evaluate(({ video, errors, freezes, soughtSeconds }) => {
      const { currentTime, duration, ended, seeking, buffered, videoWidth } = video;
      const ranges = Array.from({ length: buffered.length }, (_, at) => [
        buffered.start(at),
        buffered.end(at),
      ]);
      return { currentTime, duration, ended, seeking, ranges, videoWidth, errors, freezes, soughtSeconds };
    });
  const until = async (holds, timeout = 20_000) => {
    const check = async () => {
      const state = await read();
      return holds(state) || state.errors.length > 0 || JSON.stringify(state);
    };
    await expect.poll(check, { message: name, timeout, intervals: [100] }).toBe(true);
    expect((await read()).errors, name).toEqual([]);
  };
  const set = (values) => handle.evaluate(({ video }, values) => void Object.assign(video, values), values);
  const playsPast = (seconds, timeout?) => until((state) => state.currentTime > seconds, timeout);
  const seek = async (seconds) => {
    await set({ currentTime: seconds });
    await until((state) => !state.seeking && state.currentTime > seconds + 0.3);
    // The player did not get there by jumping over media that it failed to load.
    expect((await read()).soughtSeconds, name).toBeCloseTo(seconds, 1);
  };
  const playsToEnd = async () => {
    await set({ currentTime: (await read()).duration - 0.7 });
    await until((state) => state.ended);
  };
  return { handle, read, until, set, playsPast, seek, playsToEnd };
}

/** Bytes that the servers sent more than once, as a share of all. */
function twiceShare(servers) {
  const sent = servers.flatMap((server) => server.requests).sort((a, b) => a.offset - b.offset);
  let [next, twice, all] = [0, 0, 0];
  for (const { offset, bytesSent } of sent) {
    twice += Math.max(0, Math.min(next, offset + bytesSent) - offset);
    next = Math.max(next, offset + bytesSent);
    all += bytesSent;
  }
  return twice / all;
}

let root: string;
test.beforeAll(async () => void (root = await mp4Media()));

const rateOf = (name: string) => statSync(join(root, name)).size / MP4_SECONDS;

test('each kind plays from two servers at 0.6 of its rate without a freeze @long', async ({ page, cdn }) => {
  await openPage(page, cdn);
  await Promise.all(
    KINDS.map(async (name) => {
      const conditions = { root, bytesPerSecond: 3 * rateOf(name), latencyMs: 40 };
      const servers = [await cdn(conditions), await cdn(conditions)];
      const film = await play(page, servers, name, { bufferSeconds: 8 });
      await film.playsPast(3);
      for (const server of servers) server.set({ bytesPerSecond: 0.6 * rateOf(name) });
      // One server alone would have fallen 12 s behind, which is more than the buffer holds.
      await film.playsPast(33, 60_000);
      expect.soft((await film.read()).freezes, name).toEqual([]);
      expect.soft(twiceShare(servers), `${name}, sent twice`).toBeLessThan(0.05);
    }),
  );
});

for (const [title, first, second] of [
  ['seeks and ends', {}, {}],
  ['seeks and ends with Content-Range hidden @long', { exposeHeaders: false }, { exposeHeaders: false }],
  ['seeks and ends with the primary dead @long', { fault: 'hang' }, {}],
] as const) {
  test(`each kind ${title}`, async ({ page, cdn }) => {
    await openPage(page, cdn);
    await Promise.all(
      KINDS.map(async (name) => {
        const conditions = { root, bytesPerSecond: 20 * rateOf(name) };
        const servers = [await cdn({ ...conditions, ...first }), await cdn({ ...conditions, ...second })];
        const film = await play(page, servers, name, { bufferSeconds: 8 });
        await film.playsPast(0.3);
        expect((await film.read()).duration).toBeCloseTo(MP4_SECONDS, 0);
        // The first of these is dropped while it loads.
        await film.set({ currentTime: 40 });
        for (const seconds of [63.5, 2, 30.2]) await film.seek(seconds);
        await film.playsToEnd();
        await film.handle.evaluate(({ video }) => video.play());
        await film.until((state) => state.currentTime > 0.3 && state.currentTime < 30);
        const statuses = servers.flatMap((server) => server.requests.map((request) => request.status));
        expect(
          statuses.filter((status) => status && status !== 206),
          name,
        ).toEqual([]);
      }),
    );
  });
}

test('servers that shorten or ignore ranges, or have another file, do no harm', async ({ page, cdn }) => {
  await openPage(page, cdn);

  const other = { transform: () => readFileSync(join(root, 'index-last.mp4')).subarray(1000) };
  const cases = [
    ['quicktime.mov', { maxRangeBytes: 200_000 }],

    ['quicktime.mov', { ranges: 'ignore' }],
    ['fragments-apart.mp4', { truncate: { afterBytes: 150_000 } }],
    ['index-first.mp4', { bytesPerSecond: 2 * rateOf('index-first.mp4') }, other],
  ] as const;
  await Promise.all(
    cases.map(async ([name, ...conditions]) => {
      const servers = await Promise.all(conditions.map((own) => cdn({ root, ...own })));
      const film = await play(page, servers, name, { bufferSeconds: 4 });
      await film.playsPast(0.3);
      await film.playsToEnd();
    }),
  );
});

test('a range past the end is clipped where the length is hidden', async ({ page, cdn }) => {
  await openPage(page, cdn);
  const server = await cdn({ root, exposeHeaders: false, maxRangeBytes: 200_000 });
  await Promise.all(
    ['tiny.m4a', 'quicktime.mov', 'fragments-sidx.mp4'].map(async (name) => {
      const film = await play(page, [server], name, { bufferSeconds: 4 });
      await film.playsPast(0.3);
      await film.playsToEnd();
    }),
  );
});

test('unusual files play from start to end', async ({ page, cdn }) => {
  await openPage(page, cdn);
  const server = await cdn({ root });
  const seconds = {
    'cut.mp4': 10,
    'quicktime.mov': 32,
    'fragments-apart.mp4': 32,
    'fragments-after-index.mp4': 32,
    'fragments-untimed.mp4': 32,
    'short-audio.mp4': 40,
    'short-video.mp4': 40,
  };
  await Promise.all(
    Object.entries(seconds).map(async ([name, duration]) => {
      const film = await play(page, [server], name, { bufferSeconds: 6 });
      await film.playsPast(0.3);
      expect((await film.read()).ranges[0][0], name).toBeLessThan(0.2);
      await film.seek(duration / 2);
      // A track that has ended must not make the rest of the file load at once.
      if (duration === 40) expect((await film.read()).ranges.at(-1)[1], name).toBeLessThan(36);
      await film.playsToEnd();
      expect((await film.read()).duration, name).toBeCloseTo(duration, 0);
    }),
  );
});

test('a SourceBuffer that holds a few seconds is enough @long', async ({ cdn }) => {
  const options = chromiumOptions();
  const limits = ['--mse-video-buffer-size-limit-mb=2', '--mse-audio-buffer-size-limit-mb=1'];
  const browser = await chromium.launch({ ...options, args: [...options.args, ...limits] });
  try {
    const page = await browser.newPage();
    await openPage(page, cdn);
    await page.evaluate(() => {
      const append = Reflect.get(SourceBuffer.prototype, 'appendBuffer');
      globalThis.refused = new Set();
      SourceBuffer.prototype.appendBuffer = function (data) {
        try {
          append.call(this, data);
        } catch (error) {
          if (error.name === 'QuotaExceededError') refused.add(this);
          throw error;
        }
      };
    });
    await Promise.all(
      KINDS.map(async (name) => {
        const server = await cdn({ root });
        const film = await play(page, [server], name, { bufferSeconds: 80 });
        await film.playsPast(0.3);
        await film.set({ playbackRate: 3 });
        await film.playsPast(18);
        expect.soft(twiceShare([server]), name).toBeLessThan(0.01);
        await film.seek(70);
        await film.seek(1);
        await film.playsToEnd();
      }),
    );
    expect(await page.evaluate('refused.size')).toBe(KINDS.length);
  } finally {
    await browser.close();
  }
});

test('a managed source is obeyed, and what it evicts comes back', async ({ page, cdn }) => {
  // Chromium has none, so this is a MediaSource under that name.
  await page.addInitScript(() => {
    globalThis.ManagedMediaSource = class extends MediaSource {
      streaming = false;
      constructor() {
        super();
        globalThis.managed = this;
      }
    };
    delete globalThis.MediaSource;
  });
  await openPage(page, cdn);
  const film = await play(page, [await cdn({ root })], 'index-first.mp4', { bufferSeconds: 20 });
  await film.playsPast(1);
  expect((await film.read()).ranges[0][1]).toBeLessThan(10);
  expect(await film.handle.evaluate(({ video }) => video.disableRemotePlayback)).toBe(true);
  await page.evaluate('managed.streaming = true; managed.dispatchEvent(new Event("startstreaming"))');
  await film.until(({ ranges }) => ranges[0][1] > 20);
  await page.waitForFunction(
    '!managed.sourceBuffers[0].updating && !managed.sourceBuffers[0].remove(12, 16)',
  );
  await page.waitForFunction('!managed.sourceBuffers[0].updating');
  await film.until(({ ranges, currentTime }) => ranges.length === 1 && ranges[0][1] > 20 && currentTime < 11);
});

for (const name of ['moov-last.mp4', 'fragmented.mp4']) {
  test(`the public ${name} plays and seeks`, async ({ page, cdn }) => {
    test.skip(!existsSync(join(SHARED, name)), `../shared/media/${name} is absent.`);
    await openPage(page, cdn);
    const film = await play(page, [await cdn({ root: SHARED })], name, { bufferSeconds: 3 });
    await film.playsPast(0.3);
    expect((await film.read()).videoWidth).toBeGreaterThan(0);
    for (const seconds of [12, 6]) await film.seek(seconds);
    await film.playsToEnd();
  });
}

test('a file that cannot play gives an error that says why', async ({ page, cdn }) => {
  await openPage(page, cdn);
  const scrambled = readFileSync(join(root, 'index-first.mp4')).subarray(0, 3e6);
  scrambled.fill(0xab, scrambled.indexOf('mdat') + 4);
  const server = await cdn({ root, files: { 'text.mp4': 'This is no film.', 'scrambled.mp4': scrambled } });
  for (const [name, code, words] of [
    ['text.mp4', 'playback-failed', 'not an MP4 file'],
    ['scrambled.mp4', 'playback-failed', 'The browser could not'],
    ['mpeg4.mp4', 'unsupported', 'video codec, mp4v'],
    ['absent.mp4', 'load-failed', 'HTTP 404'],
  ]) {
    const film = await play(page, [server], name);
    await expect
      .poll(async () => (await film.read()).errors)
      .toEqual([{ code, message: expect.stringContaining(words) }]);
  }
});

test('destroying the player ends its requests and releases the element', async ({ page, cdn }) => {
  await openPage(page, cdn);
  const server = await cdn({ root, bytesPerSecond: 1.5 * rateOf('index-first.mp4') });
  const film = await play(page, [server], 'index-first.mp4');
  await film.playsPast(0.1);
  const left = await film.handle.evaluate(({ video, player }) => {
    player.destroy();
    return [video.getAttribute('src'), video.readyState];
  });
  expect(left).toEqual([null, 0]);
  await expect.poll(() => server.requests.filter(({ outcome }) => outcome === 'pending')).toEqual([]);
  const count = server.requests.length;
  await film.handle.evaluate(({ video }) => video.dispatchEvent(new Event('timeupdate')));
  await page.waitForTimeout(300);
  expect(server.requests.length).toBe(count);
  expect((await film.read()).errors).toEqual([]);
});

test('only MP4 viewers fetch the chunk: once, without CORS, under a strict policy', async ({ page, cdn }) => {
  const policy =
    "default-src 'none'; script-src 'nonce-abc'; connect-src *; media-src blob:; worker-src blob:";
  const host = await openPage(page, cdn, { policy, scripts: { cors: false } });
  const fetches = () => host.requests.filter(({ path }) => path === CHUNK).length;
  await (await play(page, [await cdn({ root: await testMedia() })], 'low/index.m3u8')).playsPast(0.2);
  expect(fetches()).toBe(0);
  const server = await cdn({ root });
  await Promise.all(
    ['cut.mp4', 'audio.m4a'].map(async (name) => (await play(page, [server], name)).playsPast(0.2)),
  );
  expect(fetches()).toBe(1);
});

test('the chunk loads under Trusted Types', async ({ page, cdn }) => {
  await openPage(page, cdn, { policy: "script-src 'nonce-abc'; require-trusted-types-for 'script'" });
  await (await play(page, [await cdn({ root })], 'cut.mp4')).playsPast(0.2);
});

test('a chunk that is missing is named, and asked for again by the next player', async ({ page, cdn }) => {
  const host = await openPage(page, cdn);
  const server = await cdn({ root });
  host.set({ fault: 404 });
  const film = await play(page, [server], 'cut.mp4');
  await expect
    .poll(async () => (await film.read()).errors)
    .toEqual([{ code: 'load-failed', message: expect.stringContaining(CHUNK.slice(1)) }]);
  host.set({ fault: null });
  await (await play(page, [server], 'cut.mp4')).playsPast(0.2);
});
