import { expect, test } from '@playwright/test';
import { startCdn } from 'multihome/testing';

/** Put the folder of your own stream here. */
const root = 'node_modules/multihome/examples/mock-cdns/stream';

/** Stands for your page. */
const pageWith = (sources: string[]) => `<!doctype html>
  <video muted data-multihome="${sources.join(' ')}" data-buffer-seconds="4"></video>
  <script src="multihome.min.js"></script>`;

test('the video plays on when the primary CDN is throttled', async ({ page }) => {
  const primary = await startCdn({ root, latencyMs: 40 });
  const backup = await startCdn({ root, latencyMs: 40 });
  const site = await startCdn({
    root: 'node_modules/multihome/dist',
    files: { 'index.html': pageWith([`${primary.url}main.m3u8`, `${backup.url}main.m3u8`]) },
  });
  const video = page.locator('video');
  try {
    await page.goto(`${site.url}index.html`);
    await expect(video).toHaveJSProperty('readyState', 4);

    // At this rate the primary alone would need minutes for one segment.
    primary.set({ bytesPerSecond: 100 });
    const fromMs = Date.now();
    await video.evaluate((element: HTMLVideoElement) => element.play());

    const seconds = () => video.evaluate((element: HTMLVideoElement) => element.currentTime);
    await expect.poll(seconds).toBeGreaterThan(9);
    expect(backup.bytesSent({ fromMs })).toBeGreaterThan(0);
  } finally {
    await Promise.all([primary.close(), backup.close(), site.close()]);
  }
});
