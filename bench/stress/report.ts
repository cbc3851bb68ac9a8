import type { LoggedRequest } from '@multihome/testing';
import type { Result } from './measure.js';
import type { Recording } from './play.js';
import { type JobResult, type Verdict, labelOf, median } from './targets.js';

function figure(value: number | null, unit = '', digits = 1): string {
  if (value === null || Number.isNaN(value)) return '–';
  return Number.isFinite(value) ? `${Number(value.toFixed(digits))}${unit}` : 'never';
}

export function table(head: string[], rows: (string | number)[][]): string {
  if (rows.length === 0) return '';
  return `${[head, head.map(() => '---'), ...rows].map((row) => `| ${row.join(' | ')} |`).join('\n')}\n`;
}

function playingTable(results: JobResult[]): string {
  return table(
    [
      'Scenario',
      'Player',
      'Start',
      'Freezes',
      'Frozen',
      'Mbit/s',
      'Backup',
      'Shortfall',
      'Twice',
      'Return',
      'Requests',
    ],
    results.map((result) => [
      labelOf(result.run),
      result.run.player,
      figure(result.startSeconds, ' s', 2),
      result.freezes.length,
      figure(result.frozenSeconds, ' s'),
      figure(result.megabitsPerSecond, '', 2),
      figure(100 * result.backupShare, '%'),
      figure(100 * result.shortfallShare, '%'),
      figure(100 * result.twiceShare, '%', 2),
      figure(result.returnSeconds, ' s'),
      result.requests,
    ]),
  );
}

function repeatsTable(results: JobResult[]): string {
  const groups = new Map<string, number[]>();
  const add = ({ run }: JobResult, name: string, value: number): void => {
    const key = `${name} | ${run.scenario as string} ×${run.renditions} | ${run.player}`;
    groups.set(key, [...(groups.get(key) ?? []), value]);
  };
  for (const result of results) {
    if (result.run.only === 'start') add(result, 'Start, ms', result.startSeconds * 1000);
    if (result.run.only !== 'overhead') continue;
    add(result, 'Main thread, ms', result.mainThreadMs);
    add(result, 'Heap, KB', result.heapBytes / 1000);
  }
  return table(
    ['Measure', 'Scenario', 'Player', 'Median', 'Least', 'Most', 'Runs'],
    [...groups]
      .sort(([a], [b]) => a.localeCompare(b))
      .map(([key, values]) => [
        key,
        ...[median(values), Math.min(...values), Math.max(...values)].map((value) => figure(value, '', 0)),
        values.length,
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
  const result = misses.length > 0 ? '**miss**' : 'pass';
  return [target, limit, shown.join(', ') || '–', made.length > 0 ? result : 'not run'];
}

export function report(results: JobResult[], verdicts: Verdict[]): string {
  return [
    playingTable(results.filter(({ run }) => !run.only)),
    repeatsTable(results),
    table(['Target', 'Limit', 'Worst', 'Result'], verdicts.map(verdictRow)),
  ]
    .filter(Boolean)
    .join('\n');
}

export interface Traced extends Pick<Result, 'freezes' | 'errors'> {
  recording: Pick<Recording, 'startMs' | 'endMs' | 'samples'> & {
    requests: Record<string, readonly LoggedRequest[]>;
  };
}

/** Every request, freeze and error of a run in order of time, each request with the buffer as it began. */
export function trace({ recording, freezes, errors }: Traced): string {
  const { startMs, endMs, samples } = recording;
  const lines = Object.entries(recording.requests).flatMap(([server, log]) =>
    log.map((request): [number, string] => {
      const buffer = samples.findLast(({ atMs }) => atMs <= request.startMs)?.bufferSeconds ?? 0;
      const columns = [
        `+${(((request.endMs ?? endMs) - request.startMs) / 1000).toFixed(2)} s`.padStart(9),
        `buffer ${buffer.toFixed(1).padStart(4)}`,
        server.padEnd(7),
        request.path.padEnd(16),
        (request.range ?? 'whole').padEnd(21),
        request.status ?? '---',
        `${request.bytesSent} B`.padStart(9),
        request.outcome,
      ];
      return [(request.startMs - startMs) / 1000, columns.join('  ')];
    }),
  );
  for (const { atSeconds, seconds, bufferSeconds } of freezes) {
    lines.push([atSeconds, `FREEZE of ${seconds.toFixed(2)} s with ${bufferSeconds.toFixed(1)} s buffered`]);
  }
  const timed = lines
    .sort(([a], [b]) => a - b)
    .map(([seconds, text]) => `${seconds.toFixed(2).padStart(6)}  ${text}`);
  return [...timed, ...errors.map((error) => `ERROR ${error}`), ''].join('\n');
}
