import { execFile } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { installPackages } from '@multihome/fixtures/debian.js';
import { streamOfKind } from '@multihome/fixtures/stream-kinds.js';
import { watch } from '../../bench/stress/viewer.js';
import { expect, rate, test } from '../viewing.js';
import { startNginx } from './servers.js';

const CLI = fileURLToPath(new URL('../../dist/cli.js', import.meta.url));
const sum = (numbers: number[]) => numbers.reduce((a, b) => a + b, 0);

test.beforeAll(() => {
  test.setTimeout(0);
  installPackages('nginx-light');
});

test("viewers play through nginx and a mock CDN, and `import` finds them in both CDNs' logs", async ({
  browser,
  cdn,
}) => {
  const folder = mkdtempSync(join(tmpdir(), 'multihome-round-trip-'));
  const root = join(await streamOfKind('fmp4'), '..');
  const nginx = await startNginx(join(folder, 'nginx'), root, false);
  const mock = await cdn({ root, ...rate(3), token: 'key=SECRET' });
  const urlsOf = (title: string) => [`${nginx.url}${title}?${nginx.query}`, `${mock.url}${title}?key=SECRET`];
  async function play(userAgent: string, sources: string[]) {
    const context = await browser.newContext({ userAgent });
    const viewer = await watch(await context.newPage(), { options: { sources }, originals: root });
    await viewer.play(4);
    await context.close();
  }
  try {
    await Promise.all([
      play('Viewer/1', urlsOf('fmp4/index.m3u8')),
      play('Viewer/2', urlsOf('ts/index.m3u8')),
      play('Viewer/3', urlsOf('fmp4/index.m3u8').toReversed()),
    ]);
    // This one needs both CDNs, and is one view all the same.
    nginx.slowDown(0.5);
    await play('Viewer/4', urlsOf('byte-range/index.m3u8'));
    await expect.poll(() => mock.requests.filter(({ outcome }) => outcome === 'pending')).toEqual([]);
    await nginx.kill();

    const lines = mock.requests.map(({ url, bytesSent, startMs, status, headers }) =>
      JSON.stringify({
        url,
        bytesSent,
        startMs,
        status: status ?? 499,
        ip: '127.0.0.1',
        ua: headers['user-agent'],
      }),
    );
    writeFileSync(join(folder, 'mock.json'), `${lines.join('\n')}\n`);
    const flags =
      '--fields path=url,bytes=bytesSent,time=startMs,status=status,address=ip,agent=ua --cdn mock=mock.json';
    await promisify(execFile)(
      process.execPath,
      [CLI, 'import', nginx.combinedLog, 'mock.json', ...flags.split(' ')],
      {
        cwd: folder,
      },
    );

    const text = readFileSync(join(folder, 'demand.csv'), 'utf8');
    const [names, ...cells] = text
      .trim()
      .split('\n')
      .map((line) => line.split(','));
    const rows = cells.map((row) => Object.fromEntries(names.map((name, at) => [name, row[at]])));
    const viewsOf = (title: string) =>
      sum(rows.filter(({ object }) => object === title).map((row) => +row.requests));
    const bytesOf = (id: string) =>
      Math.round(sum(rows.filter((row) => row.cdn === id).map((row) => row.requests * row.size_bytes)));
    const titles = { 'fmp4/index.m3u8': 2, 'ts/index.m3u8': 1, 'byte-range/index.m3u8': 1 };
    expect(new Set(rows.map(({ object }) => object))).toEqual(new Set(Object.keys(titles)));
    for (const [title, views] of Object.entries(titles)) expect(viewsOf(title), title).toBeCloseTo(views, 2);
    expect(rows.filter(({ object }) => object.startsWith('byte-range'))).toHaveLength(2);
    expect(bytesOf('nginx')).toBe(sum(nginx.log().map(({ bytes }) => bytes)));
    expect(bytesOf('mock')).toBe(mock.bytesSent());
    expect(text).not.toMatch(/SECRET|md5|127\.0/);
  } finally {
    await nginx.kill();
    rmSync(folder, { recursive: true });
  }
});
