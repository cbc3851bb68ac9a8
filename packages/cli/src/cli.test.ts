import {
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  truncateSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { afterEach, beforeEach, expect, it } from 'vitest';
import { run } from './index.js';
import { Terminal } from './terminal.js';
import { searchProgress } from './views/search-progress.js';

async function multihome(line) {
  const output = { stdout: '', stderr: '' };
  const stream = (name) => ({ write: (text) => (output[name] += text) });
  const code = await run(line.split(' '), { stdout: stream('stdout'), stderr: stream('stderr') });
  return { code, ...output };
}

const read = (name) => readFileSync(name, 'utf8');
const edit = (name, from, to) => writeFileSync(name, read(name).replace(from, to));
const home = process.cwd();

beforeEach(async () => {
  process.chdir(mkdtempSync(join(tmpdir(), 'multihome-cli-')));
  await multihome('init');
});
afterEach(() => {
  const folder = process.cwd();
  process.chdir(home);
  rmSync(folder, { recursive: true });
});

it('takes the example from init through every command', async () => {
  const optimized = await multihome('optimize --rules rules.json --json');
  const { cost, lowerBound, baselines } = JSON.parse(optimized.stdout);
  expect(lowerBound).toBeCloseTo(cost, 1);
  expect(Object.keys(baselines).sort()).toEqual([
    'bestSingle',
    'costOnly',
    'greedy',
    'perfOnly',
    'roundRobin',
  ]);
  expect(optimized.stderr).toMatch(/^warning: No CDN meets the target of 90% .* in ZA/);
  expect(JSON.parse((await multihome('evaluate --json')).stdout).cost).toBeCloseTo(cost, 6);
  expect((await multihome('evaluate')).stdout).toContain('A new plan would cost the same');

  const manifest = JSON.parse(
    (await multihome('manifest --object movies/aurora/main.m3u8 --area br')).stdout,
  );
  expect(manifest.servers.map(({ cdn }) => cdn)).toEqual(['google', 'cloudfront', 'bunny']);
  const explained = await multihome('explain --object movies/aurora/main.m3u8 --area br');
  expect(explained.stdout).toMatch(
    /goes to google[^]*The next, cloudfront, would add[^]*bunny.*below the target/,
  );
  expect(await multihome('manifest --object movies/new --area CN')).toEqual({
    code: 1,
    stdout: '',
    stderr: 'error: "movies/new" is not licensed in CN.\n',
  });
});

it('writes the same plan from gzip, as a new file in place of the old', async () => {
  await multihome('optimize');
  const [plan, { ino }] = [read('plan.json'), statSync('plan.json')];
  writeFileSync(
    'demand.csv',
    gzipSync(Buffer.from(`\uFEFF${read('demand.csv').replaceAll(',', '\t')}`, 'utf16le')),
  );
  expect((await multihome('optimize')).stderr).toContain('rules.json is not applied');
  expect(read('plan.json')).toBe(plan);
  expect(statSync('plan.json').ino).not.toBe(ino);
  expect(readdirSync('.')).toHaveLength(5);
});

it.each([
  [
    '',
    () => edit('demand.csv', ',126000,', ',lots,'),
    /demand.csv line 2, column 3 \(requests\): expected a number/,
  ],
  [
    '',
    () => edit('cdns.json', '0.085', '-1'),
    /cdns.json line 19, column 41: cdns\[0\].regions\[0\].tiers\[0\].perGB must/,
  ],
  [
    '',
    () => edit('cdns.json', '"USD",', '"USD"'),
    /cdns.json line 4, column 3: this is not JSON \(comma expected\)/,
  ],
  ['', () => edit('cdns.json', '"freeGB"', '"freeGb"'), /must be spelt "freeGB"/],
  ['', () => edit('cdns.json', '"freeRequests"', '"freeGB"'), /"freeGB" is given twice/],
  ['', () => edit('cdns.json', '50000', '5000'), /upToGB must be a cumulative volume/],
  [
    ' --rules rules.json',
    () => edit('rules.json', 'denyAreas', 'denyCdns'),
    /rules.json line \d+.* is "CN", but the CDNs/,
  ],
  [
    '',
    () => writeFileSync('demand.csv', gzipSync(read('demand.csv')).subarray(0, 150)),
    /gzip data is cut short/,
  ],
  ['', () => truncateSync('cdns.json', 40e6), /cdns.json is over the limit of 32 MB/],
  [' --demand may.csv', () => {}, /Cannot read may.csv: there is no such file/],
  [' --out demand.csv', () => {}, /Cannot write demand.csv/],
  [' --report demand.csv/report.html', () => {}, /Cannot write demand.csv\/report.html/],
  [' --out plans/', () => {}, /Cannot write plans\/: it is a folder/],
  [' --target 95', () => {}, /Expected a share from 0 to 1/],
  [' --strict', () => {}, /No CDN meets the target/],
])('names the cause of failure %#, and leaves the old plan whole', async (flags, spoil, message) => {
  writeFileSync('plan.json', 'the old plan');
  spoil();
  expect(await multihome(`optimize --json${flags}`)).toEqual({
    code: 1,
    stdout: '',
    stderr: expect.stringMatching(message),
  });
  expect(read('plan.json')).toBe('the old plan');
});

it('keeps names as text in the report', async () => {
  edit('demand.csv', 'movies/aurora/uhd.m3u8,ZA', '<script>alert(1)</script>,ZA');
  edit('cdns.json', '"oceania"', '"<img src=x>"');
  await multihome('optimize --report out/report.html');
  const html = read('out/report.html');
  expect(html).toContain('&#60;script&#62;alert(1)');
  expect(html).toContain('&#60;img src=x&#62;');
  expect(html).not.toMatch(/<(script|img|link)/);
});

it('does not let init replace files unasked', async () => {
  writeFileSync('demand.csv', 'mine');
  expect((await multihome('init')).code).toBe(1);
  expect(read('demand.csv')).toBe('mine');
  expect((await multihome('init --force')).code).toBe(0);
});

it('draws a progress bar only once a read is long, and clears it', () => {
  let [written, nowMs] = ['', 0];
  const stream = { isTTY: true, write: (text) => (written += text) };
  const terminal = new Terminal({ stdout: stream, stderr: stream }, () => nowMs);
  const progress = terminal.progress('Reading');
  progress(0.1);
  nowMs = 1000;
  progress(0.5);
  terminal.print('done');
  expect(written).toBe(`\r\x1b[KReading [${'#'.repeat(15)}${'.'.repeat(15)}] 50%\r\x1b[Kdone\n`);
});

it.each([
  [undefined, 1],
  [60, 0],
])('logs the gap of a long search, and with a limit of %s says %i times how to bound it', (limit, times) => {
  let [written, nowMs] = ['', 0];
  const stream = { write: (text) => (written += text) };
  const now = () => nowMs;
  const onProgress = searchProgress(new Terminal({ stdout: stream, stderr: stream }, now), limit, now);
  for (; nowMs <= 12_000; nowMs += 1000) onProgress({ stage: 'plan', cost: 2000, lowerBound: 1950 });
  const lines = written.trimEnd().split('\n');
  expect(lines.filter((line) => line.includes('--time-limit'))).toHaveLength(times);
  expect(lines.slice(times)).toEqual(
    [5, 10].map((at) => `Searching, ${at} s: best about 2,000.00, gap 2.5%`),
  );
});
