import { appendFileSync, mkdtempSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { SAMPLE_WRITERS } from '../../packages/cli/src/import/sample/log-writers.js';
import { hitsOf, viewsOf, type View } from '../../packages/cli/src/import/testing/audience.js';
import { printFigures, shown, spreadOf, type Figure } from '../runner/figures.js';
import { measure, medianSeconds, most, readLines, type Run } from '../runner/process.js';

const CLI = fileURLToPath(new URL('../../dist/cli.js', import.meta.url));
/** Views whose lines are mixed in order of time, as those of viewers who watch at once. */
const VIEWS_AT_ONCE = 2000;
const AUDIENCE = { seed: 1, titles: 500, days: 30, maxSegments: 200 };
/** About what that audience gives. */
const LINES_A_VIEW = 140;
/** Peak memory differs by this much between two runs on one input. */
const MEMORY_NOISE = 1.1;

interface Log {
  name: string;
  lines: number;
  views: number;
  bytes: number;
}

function writeLog(folder: string, leastLines: number): Log {
  const log = { name: `${leastLines}.log`, lines: 0, views: 0, bytes: 0 };
  const path = join(folder, log.name);
  const writer = SAMPLE_WRITERS.cloudfront;
  writeFileSync(path, `${writer.header}\n`);
  const batch: View[] = [];
  for (const view of viewsOf({ ...AUDIENCE, views: Math.ceil((2 * leastLines) / LINES_A_VIEW) })) {
    if (batch.push(view) < VIEWS_AT_ONCE) continue;
    const hits = hitsOf(batch).filter(({ isShield }) => !isShield);
    appendFileSync(path, hits.map((hit) => `${writer.line(hit)}\n`).join(''));
    log.lines += hits.length;
    log.views += batch.splice(0).length;
    for (const { bytes } of hits) log.bytes += bytes;
    if (log.lines >= leastLines) break;
  }
  return log;
}

const importLog = (folder: string, { name }: Log): Run => measure(folder, [CLI, 'import', name, '--json']);
const peakOf = (runs: Run[]): number => most(runs, ({ peakMB }) => peakMB);
const timesOf = (runs: Run[]): string =>
  spreadOf(
    runs.map(({ seconds }) => seconds),
    1,
  );

function figuresOf(folder: string, lines: number, runs: number): Figure[] {
  console.error('Writing the logs.');
  const [small, large] = [writeLog(folder, lines / 10), writeLog(folder, lines)];
  console.error('Measuring.');
  const [bare, short, long]: [Run[], Run[], Run[]] = [[], [], []];
  for (let run = 0; run < runs; run++) {
    bare.push(readLines(folder, large.name, '\t'));
    long.push(importLog(folder, large));
    short.push(importLog(folder, small));
  }
  const found = JSON.parse(long[0]!.output) as Pick<Log, 'views' | 'bytes'>;
  const ratio = medianSeconds(long) / medianSeconds(bare);
  const growth = (10 * (medianSeconds(long) / large.lines)) / (medianSeconds(short) / small.lines);
  const gigabytes = statSync(join(folder, large.name)).size / 1e9;
  // prettier-ignore
  return [
    [`Seconds to read and split ${shown(large.lines)} lines, ${shown(gigabytes, 1)} GB`, timesOf(bare)],
    ['Seconds to import them', timesOf(long)],
    [`Seconds to import ${shown(small.lines)} lines`, timesOf(short)],
    ['Against the bare read', shown(ratio, 2), '1.5 or less', ratio <= 1.5],
    ['Time for ten times the lines', shown(growth, 1), '12 or less', growth <= 12],
    ['Peak memory, MB', shown(peakOf(long)), 'under 2,000', peakOf(long) < 2000],
    ['The same for a tenth of the lines', shown(peakOf(short)), 'as much', peakOf(long) <= MEMORY_NOISE * peakOf(short)],
    ['Views found', `${shown(found.views)} of ${shown(large.views)}`, 'within 1%', Math.abs(found.views / large.views - 1) <= 0.01],
    ['Bytes missed', shown(large.bytes - found.bytes), '0', large.bytes === found.bytes],
  ];
}

const { values } = parseArgs({
  options: { lines: { type: 'string', default: '20000000' }, runs: { type: 'string', default: '3' } },
});
const folder = mkdtempSync(join(tmpdir(), 'multihome-bench-'));
try {
  console.log(`Node ${process.version}, ${cpus().length} × ${cpus()[0]?.model}\n`);
  printFigures(figuresOf(folder, Number(values.lines), Number(values.runs)));
} finally {
  rmSync(folder, { recursive: true });
}
