// What a browser hides or forbids, which no simulation shows. `npm run bench:hazards` has the other cases.
import { streamOfKind } from '@multihome/fixtures/stream-kinds.js';
import { expect, expectFlawless, playThroughBothWeak, rate, sourcesOf, test } from './viewing.js';

test('segments are joined from CDNs that hide Content-Range and refuse preflights', async ({
  pair,
  view,
}) => {
  const root = await streamOfKind('fmp4');
  const cdns = await pair({ root, exposeHeaders: false, allowPreflight: false });
  await playThroughBothWeak(
    await view({ options: { sources: sourcesOf(cdns) }, originals: root, cdns }),
    cdns,
  );
  const requests = [...cdns.primary.requests, ...cdns.backup.requests];
  expect(requests.filter(({ method }) => method !== 'GET')).toEqual([]);
});

test("a backup that refuses the preflight for CMCD's headers is still used @long", async ({ pair, view }) => {
  const root = await streamOfKind('fmp4');
  const cdns = await pair({ root });
  cdns.backup.set({ allowPreflight: false });
  const options = { sources: sourcesOf(cdns), hlsConfig: { cmcd: { useHeaders: true } } };
  const viewer = await view({ options, originals: root, cdns });
  await viewer.until('ahead() > 2.5');
  cdns.primary.set({ fault: 'hang' });
  await viewer.play(5);

  await expectFlawless(viewer);
  expect(cdns.backup.requests).toContainEqual(expect.objectContaining({ method: 'OPTIONS', status: 403 }));
});

test('compressed segments stay whole when Content-Encoding cannot be read @long', async ({ pair, view }) => {
  const root = await streamOfKind('ts');
  // Both state the same length, which is not that of the bytes that the page reads.
  const cdns = await pair({ root, gzip: true, exposeHeaders: false });
  const viewer = await view({ options: { sources: sourcesOf(cdns) }, originals: root, cdns });
  await viewer.until('ahead() > 2.5');
  cdns.primary.set(rate(0.1));
  await viewer.play(7);
  await expectFlawless(viewer);
});

for (const [kind, tag] of [
  ['fmp4', ''],
  ['aes', ' @long'],
] as const) {
  test(`CDNs that ignore ranges share whole ${kind} segments, also after a seek${tag}`, async ({
    page,
    pair,
    view,
  }) => {
    const root = await streamOfKind(kind);
    const cdns = await pair({ root, ranges: 'ignore' });
    const viewer = await view({ options: { sources: sourcesOf(cdns) }, originals: root, cdns });
    await viewer.until('ahead() > 6');
    for (const cdn of Object.values(cdns)) cdn.set(rate(0.6));
    const pending = () =>
      Object.values(cdns).map(({ requests }) =>
        requests.findLast(({ outcome, path }) => outcome === 'pending' && !path.endsWith('.m3u8')),
      );
    const areSharing = () =>
      pending().every(Boolean) && new Set(pending().map(({ path }) => path)).size === 2;
    await expect.poll(areSharing, { intervals: [50] }).toBe(true);
    const shared = pending();
    await viewer.until(
      shared.map(({ path }) => `seen.segments.some(({ name }) => '/' + name === '${path}')`).join('&&'),
    );
    // The one that was fetched ahead of its turn was handed over, and not fetched again.
    const delivered = [...cdns.primary.requests, ...cdns.backup.requests].filter(
      ({ outcome, path }) => outcome === 'complete' && !path.endsWith('.m3u8'),
    );
    expect(new Set(delivered.map(({ path }) => path)).size).toBe(delivered.length);
    await expectFlawless(viewer);

    await expect.poll(areSharing, { intervals: [50] }).toBe(true);
    await page.evaluate('video.currentTime = video.duration - 1');
    for (const cdn of Object.values(cdns)) cdn.set(rate(3));
    await viewer.until('video.ended');
    expect(await viewer.outcome()).toMatchObject({ errors: [], wrong: [] });
  });
}
