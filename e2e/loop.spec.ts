import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer, request } from 'node:http';
import type { AddressInfo } from 'node:net';
import type { Page } from '@playwright/test';
import { expect, expectToPlayPast, testMedia } from './fixtures.js';
import { test } from './service-fixture.js';

const OBJECT = 'low/index.m3u8';

/** The publisher's edge as one viewer meets it: a proxy that adds their area and address. */
async function startEdge(serviceUrl: string, added: Record<string, string>) {
  const edge = createServer((incoming, outgoing) => {
    const options = {
      method: incoming.method,
      path: incoming.url,
      headers: { ...incoming.headers, ...added },
    };
    const forwarded = request(serviceUrl, options, (answer) =>
      answer.pipe(outgoing.writeHead(answer.statusCode!, answer.headers)),
    );
    incoming.pipe(forwarded.on('error', () => outgoing.destroy()));
  });
  await once(edge.listen(0, '127.0.0.1').unref(), 'listening');
  return `http://127.0.0.1:${(edge.address() as AddressInfo).port}/`;
}

test('the whole loop: a CDN fails in one area, and the next plan leaves it there only', async ({
  browser,
  cdn,
  publisher,
}) => {
  const root = await testMedia();
  const [alpha, beta] = [await cdn({ root }), await cdn({ root })];
  await publisher.plan({ alpha: alpha.url, beta: beta.url }, OBJECT);
  const service = await publisher.serve(
    '--area-header',
    'X-Area',
    '--trust-proxy',
    '127.0.0.1',
    '--quorum',
    '3',
  );
  const planned = async (area: string) =>
    JSON.parse(await publisher.run('manifest', '--object', OBJECT, '--area', area)).servers[0].cdn;
  expect([await planned('US'), await planned('DE')]).toEqual(['alpha', 'alpha']);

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
    const edge = await startEdge(service.url, { 'x-area': area, 'x-forwarded-for': `198.51.100.${viewers}` });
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
  const records = () =>
    publisher
      .read('reports.ndjson')
      .trimEnd()
      .split('\n')
      .map((line) => JSON.parse(line));
  const leave = async (page: Page) => {
    await page.goto('about:blank');
    await page.context().close();
  };

  // The first report is the one that a closing page sends.
  const german = await watch('DE');
  expect(german.sentTo).toBe('alpha');
  await german.page.goto('about:blank');
  await expect(() => expect(records()).toHaveLength(1)).toPass({ timeout: 10_000 });
  expect(records()[0]).toMatchObject({ area: 'DE', freezes: 0, startMs: expect.any(Number) });
  expect(records()[0].cdns[0]).toMatchObject({ cdn: 'alpha' });
  expect(records()[0].cdns[0].bytes).toBeGreaterThan(100_000);
  await leave(german.page);

  const americans = await Promise.all([watch('US'), watch('US'), watch('US')]);
  alpha.set({ fault: 503 });
  await expect
    .poll(() => service.log.filter(({ event }) => event === 'cdn-demoted'), {
      timeout: 40_000,
      intervals: [200],
    })
    .toMatchObject([{ cdn: 'alpha', area: 'US' }]);
  for (const { page, used } of americans) {
    expect(used(beta), 'the backup covered for it').toBe(true);
    await leave(page);
  }
  expect(publisher.read('reports.ndjson')).not.toMatch(/198\.51|127\.0|Viewer|m3u8/);

  // Alpha works again, so a viewer who avoids it was told to.
  alpha.set({ fault: null });
  const [american, nextGerman] = await Promise.all([watch('US'), watch('DE')]);
  expect([american.sentTo, nextGerman.sentTo]).toEqual(['beta', 'alpha']);
  await Promise.all([leave(american.page), leave(nextGerman.page)]);

  await publisher.run('learn', 'reports.ndjson');
  await publisher.run('optimize');
  expect([await planned('US'), await planned('DE')]).toEqual(['beta', 'alpha']);
  await expect.poll(() => service.log.map(({ event }) => event)).toContain('plan-loaded');
});
