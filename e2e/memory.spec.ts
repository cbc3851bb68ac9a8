import { expect, expectToPlayPast, test, testMedia } from './fixtures.js';
import { createPlayer, firstEvent, sourcesOf } from './player-page.js';

/** Reads what is stored, after writing `value` if one is given. */
const stored = (page, value?) =>
  page.evaluate(
    (value) =>
      new Promise((resolve) => {
        const open = indexedDB.open('multihome');
        open.onupgradeneeded = () => open.result.createObjectStore('memory');
        open.onsuccess = () => {
          const store = open.result.transaction('memory', 'readwrite').objectStore('memory');
          if (value !== undefined) store.put(value, 'servers-v1');
          store.get('servers-v1').onsuccess = (event: any) => resolve(event.target.result);
        };
      }),
    value,
  );

const originOf = ({ url }) => new URL(url).origin;

/** The primary answers after 600 ms: late, but sooner than an unknown server is given up on. */
async function whoStarts(page, cdns, options = {}) {
  cdns[0].set({ fault: null, latencyMs: 600 });
  for (const server of cdns) server.clearLog();
  await createPlayer(page, { sources: sourcesOf(cdns), bufferSeconds: 4, ...options });
  const [{ server }] = (await firstEvent(page, 'segment')).parts;
  await page.evaluate('player.destroy()');
  return cdns.findIndex(({ url }) => url.includes(server));
}

test('a returning viewer does not wait on a primary that was dead', async ({ playerPage: page, cdn }) => {
  const root = await testMedia();
  const cdns = [await cdn({ root, fault: 'hang' }), await cdn({ root })];
  await createPlayer(page, { sources: sourcesOf(cdns, 'low/index.m3u8?token=secret'), bufferSeconds: 4 });
  await expect.poll(async () => (await stored(page))?.[originOf(cdns[0])]?.down).toBe(true);
  expect(JSON.stringify(await stored(page))).not.toContain('secret');

  await page.reload();
  await page.evaluate('globalThis.video = document.querySelector("video")');
  expect(await whoStarts(page, cdns)).toBe(1);
});

test('format 1 opens; an old failure, nonsense and `remember: false` do not count', async ({
  playerPage: page,
  cdn,
}) => {
  const root = await testMedia();
  const cdns = [await cdn({ root }), await cdn({ root })];
  const downSince = (minutes) => ({
    [originOf(cdns[0])]: { atMs: Date.now() - minutes * 60_000, bytesPerMs: 0, down: true },
  });
  const cases = [
    [downSince(1), {}, 1],
    [downSince(1), { remember: false }, 0],
    [downSince(20), {}, 0],
    [{ [originOf(cdns[0])]: null, other: { atMs: 'x' } }, {}, 0],
  ] as const;
  for (const [value, options, expected] of cases) {
    await stored(page, value);
    expect(await whoStarts(page, cdns, options)).toBe(expected);
  }
});

for (const [name, open] of [
  ['is blocked', '() => { throw new DOMException("no", "SecurityError") }'],
  ['never answers', '() => ({})'],
]) {
  test(`it plays when storage ${name}`, async ({ playerPage: page, cdn }) => {
    await page.evaluate(`void (indexedDB.open = ${open})`);
    await createPlayer(page, {
      sources: sourcesOf([await cdn({ root: await testMedia() })]),
      bufferSeconds: 4,
    });
    await expectToPlayPast(page, 0.3);
  });
}
