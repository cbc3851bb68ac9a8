import { readFileSync } from 'node:fs';
import { expect, expectToPlayPast, testMedia } from './fixtures.js';
import { startEdge, test } from './service-fixture.js';

const OBJECT = 'low/index.m3u8';

for (const when of ['in mid-view', 'from the first segment']) {
  test(`a stock hls.js is heard through CMCD when its CDN fails ${when}`, async ({
    page,
    cdn,
    publisher,
  }) => {
    const alpha = await cdn({ root: await testMedia() });
    await publisher.plan({ alpha: alpha.url, beta: 'https://beta.example/' }, OBJECT);
    const service = await publisher.serve(
      ...'--area-header X-Area --trust-proxy 127.0.0.1 --quorum 1 --reports reports.ndjson'.split(' '),
    );
    const edge = await startEdge(service.url, { 'x-area': 'US', 'x-forwarded-for': '198.51.100.7' });
    const site = await cdn({
      files: {
        'hls.js': readFileSync(new URL('../node_modules/hls.js/dist/hls.min.js', import.meta.url)),
        'index.html': `<!doctype html><link rel="icon" href="data:,"><video muted autoplay></video>
          <script src="hls.js"></script><script>
          const hls = new Hls({ maxBufferLength: 2, maxMaxBufferLength: 2, cmcd: {
            version: 2, sessionId: 'secret-session', contentId: 'secret-title',
            eventTargets: [{ url: '${edge}cmcd?object=${OBJECT}', events: ['ps', 'rr', 't'], includeKeys: ['sid', 'sn', 'sta', 'url', 'rc'] }],
          } });
          hls.loadSource('${alpha.url}${OBJECT}?token=secret');
          hls.attachMedia(document.querySelector('video'));
          </script>`,
      },
    });
    const firstCdn = async () => (await (await fetch(`${edge}manifest?object=a`)).json()).servers[0].cdn;

    if (when === 'in mid-view') {
      await page.goto(`${site.url}index.html`);
      await expectToPlayPast(page, 0.5);
      await expect.poll(() => publisher.read('reports.ndjson')).toContain('"source":"cmcd"');
      expect(await firstCdn()).toBe('alpha');
      alpha.set({ fault: 503 });
    } else {
      await page.route(`${alpha.url}**`, (route) => {
        if (!route.request().url().includes('.m3u8')) alpha.set({ fault: 503 });
        return route.continue();
      });
      await page.goto(`${site.url}index.html`);
    }
    await expect.poll(firstCdn, { timeout: 45_000 }).toBe('beta');

    await service.stop();
    expect(publisher.read('reports.ndjson') + JSON.stringify(service.log)).not.toMatch(/secret|198\.51|m3u8/);
    await publisher.run('learn', 'reports.ndjson');
    expect(Number(/alpha,US,hd,([\d.]+)/.exec(publisher.read('performance.csv'))![1])).toBeLessThan(0.95);
  });
}
