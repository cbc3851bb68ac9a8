import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { DuckDBInstance } from '@duckdb/node-api';
import { expect, it } from 'vitest';
import { hitsOf, viewsOf } from './testing/audience.js';
import { imported, inNewFolders, multihome, totals, trueRows, write } from './testing/importing.js';
import { logText, WRITERS } from './testing/writers.js';

inNewFolders();

const audience = (seed) => [...viewsOf({ seed, views: 30, packagings: ['folders', 'rangedFile'] })];
const views = audience(1);
const text = (name, own = views) => logText(WRITERS[name], hitsOf(own));
const jsonLines = (name) => text(name).trim().split('\n');

function expectViews(rows, truth = trueRows(views, '')) {
  for (const measure of ['views', 'bytes'])
    expect(totals(rows, measure, 'object')).toEqual(totals(truth, measure, 'object'));
}

async function writeParquet(name, json, columns = '*') {
  write({ '.rows.json': json });
  const instance = await DuckDBInstance.create();
  const connection = await instance.connect();
  await connection.run(`COPY (SELECT ${columns} FROM read_json('.rows.json')) TO '${name}' (FORMAT parquet)`);
  connection.closeSync();
  instance.closeSync();
}

it('reads a mix of formats, packings, folders and globs, and keeps who carried what', async () => {
  const own = {
    cloudfront: audience(2),
    google: audience(3),
    nginx: audience(4),
    azure: audience(5),
    akamai: audience(6),
  };
  write({
    'a/deep/cf.gz': gzipSync(text('cloudfront', own.cloudfront)),
    'a/README.txt': 'These are the logs.',
    'a/empty.log': '',
    'b/1/joined.log': text('nginx', own.nginx) + text('azure', own.azure),
    'b/1/unwanted.txt': text('bunny'),
    'ak [1].json': text('akamai', own.akamai),
  });
  await writeParquet('a/g.parquet', text('google', own.google));
  const { rows, stderr } = await imported('a b/**/*.log ak*.json');
  const truth = Object.entries(own).flatMap(([cdn, each]) => trueRows(each, cdn));
  expect(totals(rows, 'bytes', 'cdn', 'object')).toEqual(totals(truth, 'bytes', 'cdn', 'object'));
  expect(stderr).toContain('a/README.txt is left out');
});

it("reads CloudFront's Parquet, whose names have underscores", async () => {
  const json = text('cloudfrontJson').replace(/"[^"]+":/g, (key) =>
    key.replace(/[-(]/g, '_').replace(')', ''),
  );
  await writeParquet('a.parquet', json);
  expectViews((await imported('a.parquet')).rows);
});

it.each([
  ['an indented array', () => JSON.stringify(JSON.parse(`[${jsonLines('google').join()}]`), undefined, 2)],
  ["Event Hubs' wrapping", () => `{"records":[${jsonLines('azure').join()}]}`],
  ['UTF-16 with CRLF', () => Buffer.from(`\uFEFF${text('cloudfront').replaceAll('\n', '\r\n')}`, 'utf16le')],
  ['semicolons', () => text('cloudflareCsv').replaceAll(',', ';')],
  [
    'joined gzips',
    () => Buffer.concat([views.slice(0, 9), views.slice(9)].map((own) => gzipSync(text('cloudfront', own)))),
  ],
])('reads %s', async (_, content) => {
  write({ log: content() });
  expectViews((await imported('log')).rows);
});

it.each([
  [
    'path=uri,bytes=sent,time=ts,address=who',
    (h) =>
      JSON.stringify({
        ts: h.ms,
        who: h.address,
        uri: h.path,
        sent: h.bytes,
        status: h.status,
        method: h.method,
      }),
  ],
  [
    'time=1,address=2,method=3,path=4,status=5,bytes=6',
    (h) => [h.ms, h.address, h.method, h.path, h.status, h.bytes].join('\t'),
  ],
])('refuses an unknown format, and reads it with --fields %s', async (fields, line) => {
  write({ log: logText({ line }, hitsOf(views)) });
  const { code, stderr } = await multihome('import log');
  expect([code, stderr]).toEqual([1, expect.stringMatching(/log: its format is unknown.*--fields/)]);
  expect(stderr).not.toMatch(/10\.\d+\.\d/);
  expectViews((await imported(`log --fields ${fields}`)).rows);
});

it('reads a log once if it is given twice, or under two names', async () => {
  write({ 'logs/a.log': text('nginx'), 'logs/a.log.gz': gzipSync(text('nginx')) });
  const { rows, stderr } = await imported('logs ./logs/a.log');
  expectViews(rows);
  expect(stderr).toMatch(/a.log is given twice[^]*a.log.gz is a copy of logs\/a.log/);
});

it('gives the reason and the numbers of the lines that it skips', async () => {
  const lines = text('nginx').split('\n');
  lines.splice(2, 0, lines[0].slice(0, 40));
  lines.splice(6, 0, lines[0].replace('Jan', 'Jam'), '\0\0\0');
  write({ log: lines.join('\n') });
  const { rows, stdout, stderr } = await imported('log');
  expectViews(rows);
  expect(stdout).toMatch(
    /Skipped 2 lines: in no known format.*\n {2}log lines 3, 8\nSkipped 1 line: the time.*\n {2}log line 7/,
  );
  expect(stderr).toContain('Could not read 3 lines of log');
});

it.each([
  ['good bad', gzipSync(text('cloudfront')).subarray(0, 2000), /bad.*gzip data is cut short/],
  ['good bad', 'PAR1 and no more', /bad: its Parquet data is cut short/],
  ['good bad', Buffer.from('504b030414', 'hex'), /bad: it is a zip file/],
  ['good bad', text('nginx') + text('nginx', audience(2)), /good and bad start with the same lines/],
  ['bad', '', /no requests/],
  ['good *.gz', '', /No file matches \*.gz/],
  ['good absent', '', /absent: there is no such file/],
  ['good --out good', '', /Cannot write good/],
  ['good --geoip bad', 'text', /bad is not a MaxMind-format database/],
  ['good --cdn alpha=elsewhere', '', /matches none of the logs/],
  ['good --sample bunny=10%', '', /names bunny, but the logs are of nginx/],
])('refuses "%s" (case %#), and leaves the old demand', async (flags, bad, message) => {
  write({ good: text('nginx'), bad, 'demand.csv': 'old' });
  expect(await multihome(`import ${flags}`)).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(message),
  });
  expect(readFileSync('demand.csv', 'utf8')).toBe('old');
  expect(readdirSync('.')).toHaveLength(3);
});

it("goes from init's logs to a report by the commands that init prints", async () => {
  const commands = (await multihome('init --logs')).stdout.match(/(?<=^ {2}multihome ).*/gm);
  expect(commands).toHaveLength(2);
  expect(await multihome(commands[0])).toMatchObject({
    code: 0,
    stderr: '',
    stdout: expect.stringContaining('4 titles, 1,200 views'),
  });
  expect((await multihome(commands[1])).stdout).toContain('Today you pay');
  expect(existsSync('report.html')).toBe(true);
});
