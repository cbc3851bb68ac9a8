import type { Failure } from '../runner/benchmark.js';
import { figure, section, table } from '../runner/table.js';
import { comparisonTables, peerWins } from './comparison.js';
import { CASES, type Job, labelOf } from './plan.js';
import type { JobResult } from './results.js';
import { type Verdict, median } from './targets.js';
import type { Viewed } from './views.js';

export { type Traced, trace } from './trace.js';

/** With less idle time than this, pages wait for a core and the figures are partly the machine's. */
const CROWDED_IDLE_SHARE = 0.1;
/** A freeze that begins with this much buffered is not for want of bytes. */
const STOCKED_SECONDS = 1;
/** Packets that stood still for this share of a run make it partly the machine's too. */
const LATE_SHARE = 0.01;

export function setting(results: Viewed<unknown>[]): string {
  const settings = new Set(
    results.flatMap(({ machine, recording }) => [
      recording.browser,
      machine.setting,
      recording.link && `TCP with ${recording.link.congestionControl}`,
      machine.script?.[0].startsWith('multihome') && `script ${machine.script.join(' ')}`,
    ]),
  );
  const idle = results.map(({ machine }) => 100 * machine.idleShare);
  const pages = Math.max(...results.map(({ machine }) => machine.pages));
  return (
    `${[...settings].filter(Boolean).join('; ')}. Up to ${pages} pages at once; the CPU was ${figure(median(idle), '%', 0)} idle ` +
    `in the median run and ${figure(Math.min(...idle), '%', 0)} in the busiest. ×1 and ×3 count renditions.\n`
  );
}

function ownTable(results: JobResult[]): string {
  const order = ({ run }: JobResult): number => CASES.indexOf(run.case) * 10 + run.renditions;
  return table(
    ['Scenario', 'Freezes', 'Mbit/s', 'Backup', 'Shortfall', 'Twice', 'Return', 'Requests'],
    results
      .filter(({ run }) => run.player === 'multihome' && !run.only)
      .sort((a, b) => order(a) - order(b))
      .map((result) => [
        labelOf(result.run),
        result.freezes.length,
        figure(result.megabitsPerSecond, '', 2),
        figure(100 * result.backupShare, '%'),
        figure(100 * result.shortfallShare, '%'),
        figure(100 * result.twiceShare, '%', 2),
        figure(result.returnSeconds, ' s'),
        result.requests,
      ]),
  );
}

function verdictRow({ target, limit, bound, unit, checks }: Verdict): string[] {
  const made = checks.filter((check) => check !== null);
  const misses = made.filter(({ passed }) => !passed);
  const worst = made
    .toSorted((a, b) => (bound === 'most' ? b.value - a.value : a.value - b.value))
    .slice(0, 1);
  const shown = (misses.length > 0 ? misses : worst).map(
    ({ label, value }) => `${Number.isNaN(value) ? 'did not play' : figure(value, unit, 2)} (${label})`,
  );
  const result = misses.length > 0 ? '**missed**' : 'met';
  return [target, limit, shown.join(', ') || '–', made.length > 0 ? result : 'not run'];
}

export const targetsTable = (verdicts: Verdict[]): string =>
  table(['Target', 'Limit', 'Worst', 'Result'], verdicts.map(verdictRow));

export function doubtAbout({ machine, freezes, recording }: Viewed<unknown>): string | undefined {
  const { link, startMs, endMs } = recording;
  if (link && link.lateMs > LATE_SHARE * (endMs - startMs))
    return `the link stood still for ${link.lateMs} ms`;
  if (machine.idleShare < CROWDED_IDLE_SHARE)
    return `the CPU was ${figure(100 * machine.idleShare, '%', 0)} idle`;
  const stall = freezes.find(({ bufferSeconds }) => bufferSeconds >= STOCKED_SECONDS);
  return (
    stall && `froze for ${figure(stall.seconds, ' s')} with ${figure(stall.bufferSeconds, ' s')} buffered`
  );
}

/** The runs that failed or that the machine may have spoiled, each with the flags that make it again. */
function doubtsTable(results: JobResult[], failures: Failure<Job>[]): string {
  const doubts = [
    ...results.map((result) => ({ run: result.run, doubt: doubtAbout(result) })),
    ...failures.map(({ run, failure }) => ({ run, doubt: `failed: ${failure.replaceAll('|', '/')}` })),
  ];
  const rows = doubts.flatMap(({ run, doubt }): [string, string[]][] => {
    const flags = `--scenarios ${run.case} --renditions ${run.renditions} --players ${run.player}`;
    return doubt ? [[flags, [`\`${flags}\``, doubt]]] : [];
  });
  return table(['Run', 'Why'], [...new Map(rows).values()]);
}

export function report(results: JobResult[], failures: Failure<Job>[], verdicts: Verdict[]): string {
  return [
    results.length > 0 && setting(results),
    ...comparisonTables(results),
    peerWins(results),
    section('Multihome in detail', ownTable(results)),
    section('Targets', targetsTable(verdicts)),
    section('Runs to make again', doubtsTable(results, failures)),
  ]
    .filter(Boolean)
    .join('\n');
}
