import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { CLEAR_KEY } from '@multihome/fixtures/common-encryption.js';
import { streamOfKind } from '@multihome/fixtures/stream-kinds.js';
import { expect, expectFlawless, playThroughBothWeak, rate, sourcesOf, test } from './viewing.js';

const KEY = 'index.m3u8.key';
const asked = (cdn, pattern: RegExp) => cdn.requests.filter(({ path }) => pattern.test(path));

for (const kind of ['ts', 'aes', 'byte-range'] as const) {
  test(`${kind} plays through both-weak${kind === 'ts' ? '' : ' @long'}`, async ({ pair, view }) => {
    const root = await streamOfKind(kind);
    const cdns = await pair({ root });
    await playThroughBothWeak(
      await view({ options: { sources: sourcesOf(cdns) }, originals: root, cdns }),
      cdns,
    );
  });
}

test('a key on another host is fetched from there, with no CDN token', async ({ cdn, pair, view }) => {
  const root = await streamOfKind('aes');
  const keyServer = await cdn({ files: { key: readFileSync(join(root, KEY)) } });
  const playlist = readFileSync(join(root, 'index.m3u8'), 'utf8').replace(
    KEY,
    `${keyServer.url}key?id=a%2fb`,
  );
  const cdns = await pair({ root, files: { 'index.m3u8': playlist } });
  cdns.primary.override(/\.ts$/, { fault: 503 });
  const viewer = await view({ options: { sources: sourcesOf(cdns) }, originals: root, cdns });
  await viewer.play(1);

  await expectFlawless(viewer);
  expect(keyServer.requests.map(({ url }) => url)).toEqual(['/key?id=a%2fb']);
  expect(JSON.stringify(keyServer.requests)).not.toMatch(/first|second/);
  expect([...asked(cdns.primary, /key/), ...asked(cdns.backup, /key/)]).toEqual([]);
});

test('a key on the CDN fails over', async ({ pair, view }) => {
  const root = await streamOfKind('aes');
  const cdns = await pair({ root });
  cdns.primary.override(/\.key$/, { fault: 'hang' });
  const viewer = await view({ options: { sources: sourcesOf(cdns) }, originals: root, cdns });
  await viewer.play(1);

  await expectFlawless(viewer);
  expect(asked(cdns.primary, /\.key$/)).not.toEqual([]);
  expect(asked(cdns.backup, /\.key$/)).toMatchObject([{ status: 200, query: cdns.backup.conditions.token }]);
});

test('discontinuities play, with a change of CDN at one of them', async ({ page, pair, view }) => {
  const root = await streamOfKind('discontinuous');
  const cdns = await pair({ root });
  cdns.primary.override(/clip-1/, { fault: 'reset' });
  const viewer = await view({ options: { sources: sourcesOf(cdns) }, originals: root, cdns });
  await viewer.until('video.videoHeight === 108');
  await viewer.until('video.videoHeight === 144 && video.currentTime > 4.5');

  expect((await expectFlawless(viewer)).segments).toEqual(['clip-0/0.ts', 'clip-1/0.ts', 'clip-2/0.ts']);
  expect(await page.evaluate('video.buffered.length')).toBe(1);
});

test('a segment that stops the decoder is an error, not a silent freeze', async ({ cdn, view }) => {
  const root = await streamOfKind('ts');
  // The third segment is the last, and its packets are whole but hold noise.
  const whole = readFileSync(join(root, '2.ts'));
  const playlist = readFileSync(join(root, 'index.m3u8'), 'utf8').replace(
    /(?<=^2\.ts\n)[^]*/m,
    '#EXT-X-ENDLIST\n',
  );
  const files = {
    'index.m3u8': playlist,
    '2.ts': whole.map((byte, at) => (at > 100_000 && at % 188 > 20 ? 0xff - byte : byte)),
  };
  const { url } = await cdn({ root, files });
  const viewer = await view({ options: { sources: [`${url}index.m3u8`] }, originals: root });
  await expect(viewer.until('video.ended')).rejects.toThrow('playback-failed');
});

test('audio alone plays through a primary that hangs', async ({ page, pair, view }) => {
  const root = await streamOfKind('audio');
  const cdns = await pair({ root });
  cdns.primary.override(/\/([3-9]|\d\d)\.ts$/, { fault: 'hang' });
  const viewer = await view({ options: { sources: sourcesOf(cdns) }, originals: root, cdns });
  await viewer.play(4);

  await expectFlawless(viewer);
  expect(await page.evaluate('[video.videoHeight, video.webkitAudioDecodedByteCount > 0]')).toEqual([
    0,
    true,
  ]);
});

for (const useHeaders of [false, true]) {
  test(`CMCD in the ${useHeaders ? 'headers' : 'query'} reaches both CDNs`, async ({ pair, view }) => {
    const root = await streamOfKind('fmp4');
    const cdns = await pair({ root });
    const hlsConfig = { cmcd: { sessionId: 'visit', contentId: 'film 1', useHeaders } };
    const viewer = await view({ options: { sources: sourcesOf(cdns), hlsConfig }, originals: root, cdns });
    await viewer.until('ahead() > 2.5');
    cdns.primary.set(rate(0.1));
    await viewer.until('seen.joined.length > 0');

    await expectFlawless(viewer);
    for (const { requests, conditions } of Object.values(cdns)) {
      const gets = requests.filter(({ method }) => method === 'GET');
      expect(gets).not.toEqual([]);
      for (const { query, headers, url } of gets) {
        const inQuery = new URLSearchParams(query).getAll('CMCD');
        expect(inQuery, url).toHaveLength(useHeaders ? 0 : 1);
        expect(useHeaders ? headers['cmcd-session'] : inQuery[0], url).toMatch(/cid="film 1".*sid="visit"/);
        expect(query.split('&').filter((pair) => !pair.startsWith('CMCD='))).toEqual([conditions.token]);
      }
    }
  });
}

test('ClearKey DRM plays across a failover, with its licence from its own server', async ({
  page,
  cdn,
  pair,
  view,
}) => {
  const root = await streamOfKind('clear-key');
  const [kid, k] = [CLEAR_KEY.id, CLEAR_KEY.key].map((bytes) => bytes.toString('base64url'));
  const licences = await cdn({ files: { licence: JSON.stringify({ keys: [{ kty: 'oct', kid, k }] }) } });
  const cdns = await pair({ root });
  cdns.primary.override(/\/[1-9]\.m4s$/, { fault: 503 });
  const options = `{
    sources: ${JSON.stringify(sourcesOf(cdns))},
    hlsConfig: {
      emeEnabled: true,
      drmSystems: {
        'org.w3.clearkey': {
          licenseUrl: '${licences.url}licence',
          generateRequest: () => ({
            initDataType: 'keyids',
            initData: new TextEncoder().encode('{"kids":["${kid}"]}').buffer,
          }),
        },
      },
      licenseXhrSetup: (xhr, url) => xhr.open('GET', url + '?viewer=7'),
    },
  }`;
  licences.set({ fault: 'hang' });
  const viewer = await view({ options, originals: root, cdns });
  // The media really is locked: it does not start until the licence comes.
  await expect.poll(() => licences.requests.length).toBe(1);
  await page.waitForTimeout(500);
  expect(await page.evaluate('seen.playingMs')).toBeNull();
  licences.set({ fault: null });
  await viewer.play(2);

  await expectFlawless(viewer);
  expect(await page.evaluate('video.mediaKeys !== null && video.webkitAudioDecodedByteCount > 0')).toBe(true);
  expect(licences.requests.map(({ url }) => url)).toEqual(['/licence?viewer=7']);
});
