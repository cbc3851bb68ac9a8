import { spawn } from 'node:child_process';
import { createInterface } from 'node:readline';
import { currentTime, expect, expectToPlayPast, test as base } from './fixtures.js';

const test = base.extend({
  // oxlint-disable-next-line no-empty-pattern -- Playwright reads a fixture's needs from this pattern.
  baseURL: async ({}, use) => {
    const args = ['--import', 'tsx', 'packages/demo/src/main.ts', '--port', '0'];
    const demo = spawn(process.execPath, args, { stdio: ['ignore', 'pipe', 'inherit'] });
    try {
      for await (const line of createInterface(demo.stdout)) {
        const address = /http:\S+/.exec(line);
        if (address) return await use(address[0]);
      }
      throw new Error('The demo ended without printing its address.');
    } finally {
      demo.kill();
    }
  },
});

test('the demo plays on while its CDNs are killed and throttled from the keyboard', async ({
  page,
  request,
}) => {
  const errors: Error[] = [];
  page.on('pageerror', (error) => errors.push(error));
  await page.setViewportSize({ width: 360, height: 740 });
  await page.goto('/');
  const [primary, backup] = ['Primary', 'Backup'].map((name) =>
    page.getByRole('group', { name, exact: true }),
  );
  await expectToPlayPast(page, 2);
  await expect(backup.locator('.traffic')).toContainText(' 0.0 MB');

  await primary.getByRole('slider').press('ArrowLeft');
  await page.keyboard.press('Tab');
  await page.keyboard.press('Space');
  await expect(primary.getByRole('switch')).toBeChecked();
  await expect
    .poll(async () => (await (await request.get('/cdns')).json())[0])
    .toMatchObject({ megabitsPerSecond: 11.9, isKilled: true });
  await expect(primary.locator('.state')).toHaveText('down');

  const bufferedUntil = await page
    .locator('video')
    .evaluate((video: HTMLVideoElement) => video.buffered.end(0));
  await expectToPlayPast(page, bufferedUntil + 1);
  await expect(backup.locator('.traffic')).not.toContainText(' 0.0 MB');
  await expect(page.locator('#freezes')).toHaveText('0');
  await expect(page.locator('canvas')).toHaveCount(2);
  expect(await page.evaluate(() => document.documentElement.scrollWidth), 'width at 360 px').toBe(360);

  const position = await currentTime(page);
  await page.getByRole('button', { name: 'Restore all' }).press('Enter');
  await page.getByRole('radio', { name: /Keep the cost/ }).check();
  await expectToPlayPast(page, position + 1.5);
  await expect(primary.getByRole('switch')).not.toBeChecked();

  const refused = await request.put('/cdns/primary', { data: { megabitsPerSecond: -1, isKilled: false } });
  expect(refused.status()).toBe(400);
  await expect(page.getByRole('alert')).toBeHidden();
  expect(errors).toEqual([]);
});
