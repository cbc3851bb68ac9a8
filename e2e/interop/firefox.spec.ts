import { runScenario, scenarios, shorten } from '@multihome/testing';
import puppeteer from 'puppeteer-core';
import { expect, expectFlawless, sourcesOf, test } from '../viewing.js';
import { BYTES_PER_SECOND, streamOfKind } from '@multihome/fixtures/stream-kinds.js';
import { watch } from '../../bench/stress/viewer.js';
import { installPackages } from '@multihome/fixtures/debian.js';

/** The trouble lasts from 3 s to 21 s, more than twice the buffer. */
const SCALE = 0.15;
const RECOVERY_MS = 21_000;
const DURATION_SECONDS = 36;

test.beforeAll(() => {
  test.setTimeout(0);
  // Firefox decodes H.264 and AAC with the system's libavcodec, which the ffmpeg package brings on any release.
  if (!process.env.FIREFOX_PATH) installPackages('firefox-esr', 'ffmpeg');
});

for (const [name, kind] of [
  ['step', 'fmp4'],
  ['hang', 'ts'],
] as const) {
  test(`Firefox plays ${kind} through ${name}`, async ({ pair }, testInfo) => {
    const root = await streamOfKind(kind);
    const cdns = await pair({ root });
    const browser = await puppeteer.launch({
      browser: 'firefox',
      executablePath: process.env.FIREFOX_PATH || '/usr/bin/firefox-esr',
    });
    try {
      console.log(await browser.version());
      const viewer = await watch(await browser.newPage(), {
        options: { sources: sourcesOf(cdns) },
        originals: root,
        cdns,
      });
      const startMs = Date.now();
      const scenario = { ...shorten(scenarios[name], SCALE), durationSeconds: DURATION_SECONDS };
      await runScenario(scenario, { ...cdns, videoBytesPerSecond: BYTES_PER_SECOND });
      await testInfo.attach('requests', { body: (await viewer.outcome()).trace });

      const { playedSeconds } = await expectFlawless(viewer);
      expect(playedSeconds).toBeGreaterThan(DURATION_SECONDS - 6);
      await viewer.until('video.getVideoPlaybackQuality().totalVideoFrames > 100');
      const lateMs = startMs + RECOVERY_MS + 8000;
      expect(cdns.primary.bytesSent({ fromMs: lateMs }), 'back on the primary').toBeGreaterThan(
        cdns.backup.bytesSent({ fromMs: lateMs }),
      );
    } finally {
      await browser.close();
    }
  });
}
