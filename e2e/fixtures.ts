import { readFileSync } from 'node:fs';
import { type CdnOptions, type MockCdn, startCdn } from '@multihome/testing';
import { type Page, test as base, expect } from '@playwright/test';

export { RENDITIONS, VIDEO_BYTES_PER_SECOND, testMedia } from '@multihome/fixtures/test-media.js';
export { expect };

const PAGE = `<!doctype html><link rel="icon" href="data:,">
<video muted autoplay playsinline></video><script src="multihome.min.js"></script>`;

interface Fixtures {
  /** Starts a mock CDN that is closed after the test. */
  cdn: (options: CdnOptions) => Promise<MockCdn>;
  /** A page with the built script and a muted, autoplaying `video`. An uncaught error in it fails the test. */
  playerPage: Page;
}

export const test = base.extend<Fixtures>({
  // oxlint-disable-next-line no-empty-pattern -- Playwright reads a fixture's needs from this pattern.
  cdn: async ({}, use) => {
    const started: MockCdn[] = [];
    await use(async (options) => {
      const cdn = await startCdn(options);
      started.push(cdn);
      return cdn;
    });
    await Promise.all(started.map((cdn) => cdn.close()));
  },
  playerPage: async ({ page, cdn }, use) => {
    const script = readFileSync(new URL('../dist/multihome.min.js', import.meta.url));
    const site = await cdn({ files: { 'index.html': PAGE, 'multihome.min.js': script } });
    const errors: Error[] = [];
    page.on('pageerror', (error) => errors.push(error));
    await page.goto(`${site.url}index.html`);
    await page.evaluate('globalThis.video = document.querySelector("video")');
    await use(page);
    expect(errors).toEqual([]);
  },
});

export const currentTime = (page: Page) =>
  page.locator('video').evaluate((video: HTMLVideoElement) => video.currentTime);

/** Waits until the element's clock has passed `seconds`. */
export async function expectToPlayPast(page: Page, seconds: number, timeout = 30_000) {
  await expect.poll(() => currentTime(page), { timeout, intervals: [200] }).toBeGreaterThan(seconds);
}
