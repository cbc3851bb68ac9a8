import { defineConfig } from '@playwright/test';
import { chromiumOptions } from '../scripts/chromium.js';

export default defineConfig({
  testDir: '.',
  outputDir: '../.cache/interop-results',
  // One at a time: a spec may install packages, and apt takes one caller.
  workers: 1,
  timeout: 120_000,
  expect: { timeout: 20_000 },
  forbidOnly: Boolean(process.env.CI),
  reporter: 'list',
  use: { launchOptions: chromiumOptions() },
});
