import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { startCdn } from './index.js';

async function start(options) {
  const cdn = await startCdn(options);
  onTestFinished(() => cdn.close());
  return cdn;
}

async function get(cdn, path, headers = {}) {
  const response = await fetch(cdn.url + path, { headers });
  return response.ok ? response.text() : response.status;
}

function fakeClock() {
  vi.useFakeTimers({ toFake: ['Date'] });
  onTestFinished(() => void vi.useRealTimers());
  return (ms) => vi.setSystemTime(Date.now() + ms);
}

describe('lag', () => {
  test.each([
    [2000, ['0', '0', '0', '1', '2']],
    [Infinity, ['0', '0', '0', '0', '0']],
  ])('of %d ms gives older playlists until it is lifted', async (lagMs, expected) => {
    const wait = fakeClock();
    const files = {};
    const cdn = await start({ files, lagMs });
    for (const [second, version] of expected.entries()) {
      files['live.m3u8'] = String(second);
      expect(await get(cdn, 'live.m3u8')).toBe(version);
      wait(1000);
    }
    cdn.set({ lagMs: 0 });
    expect(await get(cdn, 'live.m3u8')).toBe('4');
  });

  test('hides a file on disk until it is old enough, and any other from its first request', async () => {
    const root = mkdtempSync(join(tmpdir(), 'cdn-'));
    onTestFinished(() => rmSync(root, { recursive: true }));
    writeFileSync(join(root, 'early.ts'), 'early');
    writeFileSync(join(root, 'late.ts'), 'late');
    const wait = fakeClock();
    const cdn = await start({ root, files: { 'kept.ts': 'kept' }, lagMs: 60_000, missingStatus: 403 });
    const all = (...paths) => Promise.all(paths.map((path) => get(cdn, path)));
    expect(await all('early.ts', 'kept.ts')).toEqual([403, 403]);
    wait(61_000);
    expect(await all('early.ts', 'late.ts', 'kept.ts', 'absent.ts')).toEqual(['early', 'late', 'kept', 403]);
  });
});

describe('an origin', () => {
  test('is asked for the whole file with the query unchanged, and its failures are passed on', async () => {
    const origin = await start({ files: { 'vod/a.ts': 'abcdef' }, token: 'sig=a%2fb' });
    const cdn = await start({ origin: `${origin.url}vod/`, files: { 'own.ts': 'own' } });
    expect(await get(cdn, 'a.ts?_HLS_msn=1&sig=a%2fb', { range: 'bytes=2-3' })).toBe('cd');
    expect(await get(cdn, 'own.ts')).toBe('own');
    expect(origin.requests).toMatchObject([{ url: '/vod/a.ts?_HLS_msn=1&sig=a%2fb', range: null }]);
    expect(await get(cdn, 'a.ts')).toBe(403);
    await origin.close();
    expect(await get(cdn, 'a.ts')).toBe(502);
  });

  test('is released when the client leaves', async () => {
    const origin = await start({ files: {}, fault: 'hang' });
    const cdn = await start({ origin: origin.url });
    const client = new AbortController();
    fetch(`${cdn.url}a.ts`, client).catch(() => {});
    await expect.poll(() => origin.requests.length, { timeout: 10_000 }).toBe(1);
    client.abort();
    await expect.poll(() => origin.requests[0].outcome, { timeout: 10_000 }).toBe('aborted');
  });

  test('must be a base URL', async () => {
    await expect(start({ origin: 'media/' })).rejects.toThrow('"origin"');
    await expect(start({ files: {}, missingStatus: 200 })).rejects.toThrow('"missingStatus"');
  });
});
