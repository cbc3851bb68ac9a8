import { randomBytes } from 'node:crypto';
import { mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { get } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, onTestFinished, test } from 'vitest';
import { createLine, runScenario, scenarios, shorten, startCdn } from './index.js';

const file = randomBytes(100_000);
const endless = Buffer.alloc(20_000_000);

async function start(options = {}) {
  const cdn = await startCdn({ files: { 'a.ts': file, 'b.m3u8': '#EXTM3U', endless }, ...options });
  onTestFinished(() => cdn.close());
  return cdn;
}
const ask = (cdn, range, path = 'a.ts') => fetch(cdn.url + path, { headers: range ? { range } : {} });
const body = async (response) => Buffer.from(await (await response).arrayBuffer());
const drain = (cdn) => void body(ask(cdn, null, 'endless')).catch(() => {});
const until = (condition) => expect.poll(condition, { timeout: 20_000, interval: 10 }).toBe(true);

describe('files and ranges', () => {
  test.each([
    ['bytes=10-19', 206, 10, 20],
    ['bytes=99990-', 206, 99_990, 100_000],
    ['bytes=99990-200000', 206, 99_990, 100_000],
    ['bytes=-5', 206, 99_995, 100_000],
    ['bytes=100000-', 416, 0, 0],
    ['bytes=9-2', 200, 0, 100_000],
    ['bytes=0-1,5-6', 200, 0, 100_000],
  ])('%s gets %i', async (range, status, from, to) => {
    const response = await ask(await start(), range);
    expect(response.status).toBe(status);
    if (status === 206) expect(response.headers.get('content-range')).toBe(`bytes ${from}-${to - 1}/100000`);
    expect((await body(response)).equals(file.subarray(from, to))).toBe(true);
  });

  test('a directory is served, and nothing outside it', async () => {
    const parent = mkdtempSync(join(tmpdir(), 'cdn-'));
    onTestFinished(() => rmSync(parent, { recursive: true }));
    const root = join(parent, 'root');
    mkdirSync(root);
    writeFileSync(join(root, 'é 1.ts'), 'inside');
    writeFileSync(join(parent, 'root-secret'), 'outside');
    symlinkSync(join(parent, 'root-secret'), join(root, 'link'));
    const cdn = await start({ root });
    expect(await (await ask(cdn, 'bytes=2-4', 'é 1.ts')).text()).toBe('sid');
    for (const path of ['/../root-secret', '/..%2Froot-secret', '/link', '/', '/%00', '/%', '/constructor']) {
      const status = await new Promise((resolve) =>
        get(cdn.url, { path }, (r) => resolve(r.resume().statusCode)),
      );
      expect(status, path).toBe(404);
    }
  });

  test('bad options are named', async () => {
    await expect(startCdn({})).rejects.toThrow('"root"');
    await expect(start({ root: join(tmpdir(), 'no-such-root') })).rejects.toThrow('no-such-root');
    await expect(start({ latency: 4 })).rejects.toThrow('Unknown condition "latency"');
    const cdn = await start();
    expect(() => cdn.set({ bytesPerSecond: NaN })).toThrow('"bytesPerSecond"');
    expect(() => cdn.set({ fault: '503' })).toThrow('"fault"');
    expect(() => cdn.override(/a/, { bytesPerSecond: 1 })).toThrow('whole CDN');
  });
});

describe('capacity', () => {
  test('connections share it evenly and never exceed it', async () => {
    const cdn = await start({ bytesPerSecond: 0 });
    drain(cdn);
    drain(cdn);
    await until(() => cdn.requests.filter((r) => r.status).length === 2);
    expect(cdn.bytesSent()).toBe(0);
    const fromMs = Date.now();
    cdn.set({ bytesPerSecond: 200_000 });
    await until(() => cdn.bytesSent() >= 200_000);
    expect(Date.now() - fromMs).toBeGreaterThan(800);
    expect(cdn.requests[0].bytesSent / cdn.requests[1].bytesSent).toBeCloseTo(1, 1);
    expect(cdn.bytesSent({ toMs: fromMs })).toBe(0);
  });

  test('a line is shared, and what a slow CDN leaves goes to the other', async () => {
    const line = createLine({ bytesPerSecond: 0 });
    const slow = await start({ line, bytesPerSecond: 50_000 });
    const fast = await start({ line });
    drain(slow);
    drain(fast);
    await until(() => [slow, fast].every((cdn) => cdn.requests[0]?.status === 200));
    line.set({ bytesPerSecond: 200_000 });
    await until(() => slow.bytesSent() > 30_000);
    expect(fast.bytesSent() / slow.bytesSent()).toBeCloseTo(3, 0);
  });

  test('latency delays each request, and a new connection more', async () => {
    const cdn = await start({ latencyMs: 100, connectMs: 150 });
    await body(ask(cdn));
    expect(cdn.requests[0].chunks[0].atMs - cdn.requests[0].startMs).toBeGreaterThan(240);
  });

  test('the log counts only what was sent before the client left', async () => {
    const cdn = await start({ bytesPerSecond: 10_000 });
    const reader = (await ask(cdn, 'bytes=500-')).body.getReader();
    await reader.read();
    await reader.cancel();
    await until(() => cdn.requests[0].outcome === 'aborted');
    expect(cdn.requests[0]).toMatchObject({
      path: '/a.ts',
      status: 206,
      offset: 500,
      bytesSent: cdn.bytesSent(),
    });
    expect(cdn.bytesSent()).toBeLessThan(90_000);
    cdn.clearLog();
    expect(cdn.requests).toEqual([]);
  });
});

describe('faults', () => {
  test('a hang holds old and new responses until it is lifted', async () => {
    const cdn = await start({ bytesPerSecond: 10_000 });
    const old = body(await ask(cdn));
    cdn.set({ fault: 'hang', bytesPerSecond: Infinity });
    const sent = cdn.bytesSent();
    const late = body(ask(cdn));
    await until(() => cdn.requests.length === 2);
    await sleep(100);
    expect([cdn.bytesSent(), cdn.requests[1].status]).toEqual([sent, null]);
    cdn.set({ fault: null });
    expect((await old).equals(file) && (await late).equals(file)).toBe(true);
  });

  test.each(['reset', 503])('%s cuts a response under way', async (fault) => {
    const cdn = await start({ bytesPerSecond: 1000 });
    const response = await ask(cdn);
    cdn.set({ fault });
    await expect(body(response)).rejects.toThrow();
    expect(cdn.requests[0].outcome).toBe('cut');
    const next = await ask(cdn).then(
      ({ status }) => status,
      () => 'reset',
    );
    expect(next).toBe(fault);
  });

  test('an override reaches only its paths, until it is undone', async () => {
    const cdn = await start();
    const undo = cdn.override(/\.ts$/g, { fault: 429, retryAfterSeconds: 7 });
    expect((await ask(cdn)).headers.get('retry-after')).toBe('7');
    expect([(await ask(cdn)).status, (await ask(cdn, null, 'b.m3u8')).status]).toEqual([429, 200]);
    undo();
    expect((await ask(cdn)).status).toBe(200);
  });

  test('closing ends a hanging request', async () => {
    const cdn = await start({ fault: 'hang' });
    const failed = expect(ask(cdn)).rejects.toThrow();
    await until(() => cdn.requests.length === 1);
    await cdn.close();
    await failed;
  });
});

describe('hazards', () => {
  test.each([
    [{ ranges: 'ignore' }, 200, 'content-length', '100000'],
    [{ ranges: 'refuse' }, 416, 'content-range', 'bytes */100000'],
    [{ maxRangeBytes: 10 }, 206, 'content-range', 'bytes 0-9/100000'],
    [{ hideTotal: true }, 206, 'content-range', 'bytes 0-99/*'],
    [{}, 206, 'access-control-expose-headers', expect.stringContaining('content-range')],
    [{ exposeHeaders: false }, 206, 'access-control-expose-headers', null],
    [{ cors: false }, 206, 'access-control-allow-origin', null],
    [{ fault: 'html' }, 200, 'content-type', 'text/html'],
    [{ headers: { 'Cache-Control': 'max-age=9' } }, 206, 'cache-control', 'max-age=9'],
    [{ transform: (bytes) => bytes.subarray(1) }, 206, 'content-range', 'bytes 0-99/99999'],
    [{ headers: { 'bad name': '' } }, 500, 'content-type', 'text/plain'],
  ])('%o', async (conditions, status, header, value) => {
    const response = await ask(await start(conditions), 'bytes=0-99');
    expect([response.status, response.headers.get(header)]).toEqual([status, value]);
  });

  test('preflights can be refused', async () => {
    const cdn = await start();
    const preflight = () =>
      fetch(cdn.url, { method: 'OPTIONS', headers: { 'access-control-request-headers': 'x' } });
    expect((await preflight()).headers.get('access-control-allow-headers')).toBe('x');
    cdn.set({ allowPreflight: false });
    expect((await preflight()).status).toBe(403);
  });

  test('lengths count compressed bytes', async () => {
    const response = await ask(await start({ gzip: true }), null, 'b.m3u8');
    expect(Number(response.headers.get('content-length'))).toBeGreaterThan(18);
    expect(await response.text()).toBe('#EXTM3U');
  });

  test('a token must match byte for byte, also after a redirect', async () => {
    const edge = await start({ token: 'sig=a%2fb' });
    const cdn = await start({ redirectTo: edge.url });
    expect((await ask(cdn, null, 'a.ts?x=1&sig=a%2fb')).status).toBe(200);
    for (const query of ['', '?sig=a%2Fb', '?sig=a%2fbc']) {
      expect((await ask(cdn, null, `a.ts${query}`)).status).toBe(403);
    }
  });

  test('a body ends early, with an error or without', async () => {
    await expect(body(ask(await start({ truncate: { afterBytes: 10 } })))).rejects.toThrow();
    const silent = await start({ truncate: { afterBytes: 10, silently: true } });
    expect(await body(ask(silent))).toEqual(file.subarray(0, 10));
  });
});

describe('scenarios', () => {
  test.each([
    ['step', [3, 0.1, 0.1, 0.1, 3]],
    ['ramp', [3, 3, 1.55, 0.1, 3]],
    ['oscillate', [3, 0.1, 3, 3, 0.1]],
    ['hang', [3, 'hang', 'hang', 'hang', 3]],
    ['errors', [3, 503, 503, 503, 3]],
    ['dead-start', ['hang', 'hang', 'hang', 'hang', 3]],
    ['both-weak', [3, 0.6, 0.6, 0.6, 0.6]],
  ])('%s', (name, expected) => {
    const states = [0, 20, 50, 80, 140].map((seconds) => scenarios[name].at(seconds).primary);
    expect(states.map(({ fault, capacity }) => fault ?? Number(capacity.toFixed(2)))).toEqual(expected);
  });

  test('a shortened scenario drives the CDNs and the line', async () => {
    const line = createLine();
    const network = {
      primary: await start({ line }),
      backup: await start({ line }),
      videoBytesPerSecond: 1000,
    };
    const run = runScenario(shorten(scenarios['slow-line'], 0.01), { ...network, line });
    expect([line.bytesPerSecond, network.backup.conditions.bytesPerSecond]).toEqual([3000, 3000]);
    await run;
    expect(line.bytesPerSecond).toBe(600);
    await expect(runScenario(scenarios['slow-line'], network)).rejects.toThrow('"line"');
    await runScenario(scenarios['dead-start'], { ...network, signal: AbortSignal.timeout(20) });
    expect(network.primary.conditions.fault).toBe('hang');
  });
});
