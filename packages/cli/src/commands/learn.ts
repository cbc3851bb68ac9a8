import { existsSync, statSync } from 'node:fs';
import { basename } from 'node:path';
import { MultihomeError, profileCode } from '@multihome/manifest';
import { readPerformance } from '@multihome/optimizer';
import { Learner, type Measurement } from '@multihome/server';
import type { Command } from 'commander';
import { readBytes } from '../files/read.js';
import { checkOutputs, writeAtomically } from '../files/write.js';
import { commaList } from '../service/flags.js';
import { readReports } from '../service/read-reports.js';
import type { Terminal } from '../terminal.js';
import { counted } from '../views/format.js';

interface Flags {
  out: string;
  prior?: string | false;
  profiles?: string[];
}

const MAX_PRIOR_MB = 500;

const EXAMPLES = `
Examples:
  multihome learn reports.ndjson
  multihome learn may/*.ndjson.gz --prior april.csv --out may.csv`;

const cell = (text: string): string => (/[",;\t]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text);

const formatRows = (rows: Measurement[]): string =>
  [
    'cdn,area,profile,success',
    ...rows.map((row) => [...[row.cdn, row.area, row.profile].map(cell), row.success].join()),
    '',
  ].join('\n');

async function run(logs: string[], { out, prior, profiles = [] }: Flags, terminal: Terminal): Promise<void> {
  await checkOutputs([out], logs);
  // A CDN that nobody was sent to has no reports, and must not lose the figures that it had.
  const priorPath = prior ?? (existsSync(out) && statSync(out).isFile() && statSync(out).size > 0 && out);
  const earlier = priorPath
    ? await readPerformance(readBytes(priorPath, MAX_PRIOR_MB), { name: priorPath, onWarning: terminal.warn })
    : [];
  const learner = new Learner(earlier, profiles.map(profileCode));
  let [reports, placeless] = [0, 0];
  for (const path of new Set(logs)) {
    const summary = await readReports(
      path,
      (record) => (record.area === '*' ? placeless++ : learner.add(record)),
      terminal.progress(`Reading ${basename(path)}`),
    );
    reports += summary.reports;
    if (summary.skipped === 0) continue;
    // One line may be the torn start of a log. More, and no report, is some other kind of file.
    if (summary.reports === 0 && summary.skipped > 1) {
      throw new MultihomeError('report-invalid', `${path} is not a report log: ${summary.firstProblem}`);
    }
    terminal.warn(
      `${path}: skipped ${counted(summary.skipped, 'line')}. The first is ${summary.firstProblem}`,
    );
  }
  if (placeless > 0) terminal.warn(`Left out ${counted(placeless, 'report')} whose area was unknown.`);
  if (learner.overflowed)
    terminal.warn('There are too many CDNs, areas and profiles, so some were left out.');

  const rows = learner.rows();
  if (reports === placeless || rows.length === 0) {
    throw new MultihomeError('no-reports', `No report names a CDN and an area, so ${out} was not written.`);
  }
  await writeAtomically(out, formatRows(rows));
  const revised = earlier.filter(({ success }, index) => rows[index]!.success !== success).length;
  const origin = priorPath ? `, starting from ${priorPath}` : '';
  terminal.print(
    `Read ${counted(reports, 'report')}${origin}. Wrote ${out}: ${counted(rows.length, 'row')}, ` +
      `${rows.length - earlier.length} new and ${revised} revised.`,
  );
}

export function addLearn(program: Command, terminal: Terminal): void {
  program
    .command('learn')
    .summary("turn viewers' reports into performance.csv")
    .description('Revise performance.csv from report logs. A figure moves little where there are few views.')
    .argument('<logs...>', 'report logs written by "multihome serve", plain or gzip')
    .option('--out <file>', 'where to write the figures', 'performance.csv')
    .option('--prior <file>', 'the figures to start from (default: the output file, if it exists)')
    .option('--no-prior', 'start from nothing')
    .option('--profiles <names>', "profiles to tell apart, besides the prior's", commaList)
    .addHelpText('after', EXAMPLES)
    .action((logs: string[], flags: Flags) => run(logs, flags, terminal));
}
