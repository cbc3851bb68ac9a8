import { type Browser, type Page, chromium } from '@playwright/test';
import { afterAll, expect, onTestFinished } from 'vitest';
import { type CdnOptions, type MockCdn, startCdn } from '@multihome/testing';
import { chromiumOptions } from '@multihome/fixtures/chromium.js';
import { installed } from './project.js';

let browser: Promise<Browser> | undefined;
afterAll(async () => (await browser)?.close());

export const STREAM = installed('examples/mock-cdns/stream');

/** A mock CDN that is closed after the test. */
export async function serve(options: CdnOptions): Promise<MockCdn> {
  const cdn = await startCdn(options);
  onTestFinished(() => cdn.close());
  return cdn;
}

/** A page with storage of its own. An uncaught error in it fails the test. */
export async function newPage(): Promise<Page> {
  const page = await (await (browser ??= chromium.launch(chromiumOptions()))).newPage();
  page.setDefaultTimeout(60_000);
  const errors: Error[] = [];
  page.on('pageerror', (error) => errors.push(error));
  onTestFinished(async () => {
    await page.close();
    expect(errors).toEqual([]);
  });
  return page;
}

export async function expectToPlayPast(page: Page, seconds: number): Promise<void> {
  const time = (): Promise<number> =>
    page.locator('video').evaluate((video: HTMLVideoElement) => video.currentTime);
  await expect.poll(time).toBeGreaterThan(seconds);
}
