import { mp4Media } from '@multihome/fixtures/mp4-media.js';
import { BYTES_PER_SECOND, streamOfKind } from '@multihome/fixtures/stream-kinds.js';
import { type WebKit, installWebKit, startWebKit } from '@multihome/fixtures/webkit.js';
import { runScenario, scenarios, shorten } from '@multihome/testing';
import { readScript } from '../../bench/runner/scripts.js';
import { type Viewing, watch } from '../../bench/stress/viewer.js';
import { test as base, expect, expectFlawless, sourcesOf } from '../viewing.js';

/** The trouble lasts from 3 s to 21 s, more than twice the buffer. */
const SCALE = 0.15;
const DURATION_SECONDS = 30;

/** Each leaves the page one kind of source. An iPhone has only the managed kind. */
const SOURCES = {
  MediaSource: 'delete globalThis.ManagedMediaSource',
  ManagedMediaSource: 'delete globalThis.MediaSource, delete globalThis.WebKitMediaSource',
};

const test = base.extend<{ webKit: WebKit }>({
  // WebKitGTK's network library writes escapes in capitals, whoever makes the request.
  pair: ({ pair }, use) =>
    use(async (options) => {
      const cdns = await pair(options);
      for (const cdn of Object.values(cdns)) cdn.set({ token: cdn.conditions.token.replace('%2f', '%2F') });
      return cdns;
    }),
  // oxlint-disable-next-line no-empty-pattern -- Playwright reads a fixture's needs from this pattern.
  webKit: async ({}, use) => {
    const webKit = await startWebKit();
    await use(webKit);
    await webKit.close();
  },
});

test.beforeAll(() => {
  test.setTimeout(0);
  installWebKit();
});

function watchIn(webKit: WebKit, source: keyof typeof SOURCES, viewing: Viewing) {
  // WebDriver has no event for uncaught errors, so the page notes them with the player's own.
  const prelude = `${SOURCES[source]};
    globalThis.onerror = (message) => void seen.errors.push(message);
    const { createObjectURL } = URL;
    URL.createObjectURL = (object) => {
      if (!(object instanceof Blob)) globalThis.attached = object.constructor.name;
      return createObjectURL(object);
    };\n`;
  const script = Buffer.concat([Buffer.from(prelude), readScript('multihome')]);
  return watch({ ...webKit, on() {} }, { ...viewing, script });
}

for (const source of ['MediaSource', 'ManagedMediaSource'] as const) {
  for (const [name, kind] of [
    ['step', 'fmp4'],
    ['hang', 'ts'],
    ['both-weak', 'fmp4'],
  ] as const) {
    test(`WebKit plays ${kind} through ${name} with ${source}`, async ({ webKit, pair }, testInfo) => {
      const root = await streamOfKind(kind);
      const cdns = await pair({ root });
      const viewer = await watchIn(webKit, source, {
        options: { sources: sourcesOf(cdns) },
        originals: root,
        cdns,
      });
      const scenario = { ...shorten(scenarios[name], SCALE), durationSeconds: DURATION_SECONDS };
      await runScenario(scenario, { ...cdns, videoBytesPerSecond: BYTES_PER_SECOND });
      await testInfo.attach(webKit.version, { body: (await viewer.outcome()).trace });

      const { playedSeconds } = await expectFlawless(viewer);
      expect(playedSeconds).toBeGreaterThan(DURATION_SECONDS - 6);
      expect(cdns.backup.bytesSent()).toBeGreaterThan(2 * BYTES_PER_SECOND);
      expect(await webKit.evaluate('attached')).toBe(source);
    });
  }
}

test('WebKit plays an MP4 file with ManagedMediaSource and the primary dead', async ({
  webKit,
  pair,
  cdn,
}) => {
  const root = await mp4Media();
  const cdns = await pair({ root });
  cdns.primary.set({ fault: 503 });
  const html = `<video muted autoplay></video><script>${SOURCES.ManagedMediaSource}</script>
    <script src="multihome.min.js"></script>`;
  const site = await cdn({ root: new URL('../../dist/', import.meta.url), files: { 'index.html': html } });
  await webKit.goto(`${site.url}index.html`);
  await webKit.evaluate(`globalThis.video = document.querySelector('video');
    void Multihome.createPlayer(video, ${JSON.stringify({ sources: sourcesOf(cdns, 'index-last.mp4') })})`);
  await expect.poll(() => webKit.evaluate('video.currentTime')).toBeGreaterThan(2);
  expect(await webKit.evaluate('[video.currentSrc.slice(0, 5), video.disableRemotePlayback]')).toEqual([
    'blob:',
    true,
  ]);
});
