import { readFileSync } from 'node:fs';
import type { Page } from '@playwright/test';
import { expect, expectToPlayPast, testMedia } from './fixtures.js';
import { startEdge, test } from './service-fixture.js';

const OBJECT = 'low/index.m3u8';

test('the whole loop: a CDN fails in one area, and the next plan leaves it there only', async ({
  browser,
  cdn,
  publisher,
}) => {
  const root = await testMedia();
  const [alpha, beta] = [await cdn({ root }), await cdn({ root })];
  await publisher.plan({ alpha: alpha.url, beta: beta.url }, OBJECT);
  // The hold outlasts the test, so that no viewer is sent to alpha on trial.
  const flags = '--area-header X-Area --trust-proxy 127.0.0.1 --quorum 3 --hold 600 --reports reports.ndjson';
  const plannedIn = async (area: string) =>
    JSON.parse(await publisher.run('manifest', '--object', OBJECT, '--area', area)).servers[0].cdn;
  const planned = () => Promise.all(['US', 'DE'].map(plannedIn));
  const [service, before] = await Promise.all([publisher.serve(...flags.split(' ')), planned()]);
  expect(before).toEqual(['alpha', 'alpha']);

  const site = await cdn({
    files: {
      'multihome.min.js': readFileSync(new URL('../dist/multihome.min.js', import.meta.url)),
      'index.html': `<!doctype html><link rel="icon" href="data:,"><video muted autoplay></video>
        <script src="multihome.min.js"></script><script>
        Multihome.createPlayer(document.querySelector('video'), {
          manifest: location.hash.slice(1) + 'manifest?object=${OBJECT}', bufferSeconds: 4, remember: false });
        </script>`,
    },
  });
  let viewers = 0;
  /** The user agent tells viewers apart in a CDN's log. */
  async function watch(area: string) {
    const userAgent = `Viewer ${++viewers}`;
    const edge = await startEdge(service.url, { 'x-area': area, 'x-forwarded-for': `198.51.${viewers}.7` });
    const page = await (await browser.newContext({ userAgent })).newPage();
    await page.goto(`${site.url}index.html#${edge}`);
    await expectToPlayPast(page, 0.1);
    const used = (server: typeof alpha) =>
      server.requests.some(({ headers }) => headers['user-agent'] === userAgent);
    // On a busy machine a player may call on its backup too, so where it was sent shows in its first request.
    const firstMs = (server: typeof alpha) =>
      server.requests.find(({ headers }) => headers['user-agent'] === userAgent)?.startMs ?? Infinity;
    return { page, used, sentTo: firstMs(alpha) < firstMs(beta) ? 'alpha' : 'beta' };
  }
  const recordsIn = (area: string) =>
    publisher
      .read('reports.ndjson')
      .split('\n')
      .slice(0, -1)
      .map((line) => JSON.parse(line))
      .filter((record) => record.area === area);
  const leave = async (page: Page) => {
    await page.goto('about:blank');
    await page.context().close();
  };

  // A view without trouble is reported once, when its page closes.
  const german = await watch('DE');
  expect([german.sentTo, german.used(beta)]).toEqual(['alpha', false]);
  await german.page.goto('about:blank');
  await expect
    .poll(() => recordsIn('DE'), { intervals: [100] })
    .toMatchObject([{ freezes: 0, startMs: expect.any(Number), cdns: [{ cdn: 'alpha' }] }]);
  expect(recordsIn('DE')[0].cdns[0].bytes).toBeGreaterThan(100_000);
  await leave(german.page);

  const americans = await Promise.all(['US', 'US', 'US'].map(watch));
  expect(americans.map(({ sentTo }) => sentTo)).toEqual(['alpha', 'alpha', 'alpha']);
  alpha.set({ fault: 503 });
  // They skip ahead, so that they meet the fault now and not when their buffers run low.
  await Promise.all(
    americans.map(({ page }) => page.evaluate('document.querySelector("video").currentTime = 43')),
  );
  await expect
    .poll(() => service.log.filter(({ event }) => event === 'cdn-demoted'), {
      timeout: 40_000,
      intervals: [200],
    })
    .toMatchObject([{ cdn: 'alpha', area: 'US' }]);
  await expect.poll(() => americans.every(({ used }) => used(beta)), 'the backup covered for it').toBe(true);
  await Promise.all(americans.map(({ page }) => leave(page)));
  expect(publisher.read('reports.ndjson')).not.toMatch(/198\.51|127\.0|Viewer|m3u8/);

  // Alpha works again, so a viewer who avoids it was told to.
  alpha.set({ fault: null });
  const [american, nextGerman] = await Promise.all([watch('US'), watch('DE')]);
  expect([american.sentTo, nextGerman.sentTo]).toEqual(['beta', 'alpha']);
  await Promise.all([leave(american.page), leave(nextGerman.page)]);

  await publisher.run('learn', 'reports.ndjson');
  await publisher.run('optimize');
  expect(await planned()).toEqual(['beta', 'alpha']);
  await expect.poll(() => service.log.map(({ event }) => event)).toContain('plan-loaded');
});
