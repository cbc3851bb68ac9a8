import { defineConfig } from '@playwright/test';

export default defineConfig({
  timeout: 90_000,
  expect: { timeout: 60_000 },
  // Playwright's own browser, unless this names another.
  use: { launchOptions: { executablePath: process.env.CHROMIUM_PATH } },
});
