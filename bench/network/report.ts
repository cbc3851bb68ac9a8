import type { Failure } from '../runner/benchmark.js';
import { figure, section, table } from '../runner/table.js';
import { doubtAbout, setting, targetsTable } from '../stress/report.js';
import type { Verdict } from '../stress/targets.js';
import { type CellResult, overTcp } from './benchmark.js';
import { type Cell, conditionsOf, contestantOf } from './cells.js';
import { topShare } from './targets.js';

const percent = (share: number | null): string => figure(share === null ? null : 100 * share, '%');
const frozen = ({ freezes, frozenSeconds }: CellResult): string =>
  freezes.length > 0 ? `${figure(frozenSeconds, ' s')} (${freezes.length})` : '0';

const COLUMNS = {
  Start: (r) => `${figure(r.startSeconds, ' s', 2)} (${figure(r.startMegabitsPerSecond)})`,
  Frozen: (r) => frozen(r) + (r.errors.length > 0 ? ', fatal error' : ''),
  'Mbit/s': (r) => figure(r.megabitsPerSecond, '', 2),
  Top: (r) => percent(topShare(r)),
  Backup: (r) => percent(r.backupShare),
  Shortfall: (r) => percent(r.shortfallShare),
  Twice: (r) => percent(r.twiceShare),
  Requests: (r) => String(r.requests),
  Return: (r) => figure(r.returnSeconds, ' s'),
  Load: (r) => figure(r.machine.load ?? null),
} satisfies Record<string, (result: CellResult) => string>;

const PLAYBACK = ['Start', 'Frozen', 'Mbit/s'] as const;
const SECTIONS: [title: string, kinds: Cell['course']['kind'][], columns: (keyof typeof COLUMNS)[]][] = [
  [
    'Stress scenarios',
    ['drawn'],
    [...PLAYBACK, 'Backup', 'Shortfall', 'Twice', 'Requests', 'Return', 'Load'],
  ],
  ["Traces as the viewer's line", ['line'], [...PLAYBACK, 'Backup', 'Twice', 'Requests', 'Load']],
  [
    "Traces as the CDNs' paths",
    ['path', 'paths'],
    [...PLAYBACK, 'Top', 'Backup', 'Shortfall', 'Twice', 'Requests', 'Load'],
  ],
  ['Starts', ['start'], ['Start', 'Load']],
];

/** Every run, the targets under each heading in `verdicts`, and the runs that cannot be trusted. */
export function report(
  results: CellResult[],
  failures: Failure<Cell>[],
  verdicts: [string, Verdict[]][],
): string {
  const sorted = results.toSorted((a, b) => overTcp.nameOf(a.run).localeCompare(overTcp.nameOf(b.run)));
  const runs = SECTIONS.map(([title, kinds, columns]) => {
    const rows = sorted
      .filter(({ run }) => kinds.includes(run.course.kind))
      .map((result) => [
        conditionsOf(result.run),
        contestantOf(result.run),
        ...columns.map((column) => COLUMNS[column](result)),
      ]);
    return section(title, table(['Conditions', 'Player', ...columns], rows));
  });
  const doubts = [
    ...sorted.map((result) => [overTcp.nameOf(result.run), doubtAbout(result) ?? '']),
    ...failures.map(({ run, failure }) => [overTcp.nameOf(run), `failed: ${failure.replaceAll('|', '/')}`]),
  ].filter(([, doubt]) => doubt);
  return [
    results.length > 0 && `${setting(results)}After a start stands its rendition in Mbit/s.\n`,
    ...runs,
    ...verdicts.map(([title, list]) => section(title, targetsTable(list))),
    section('Runs to make again', table(['Run', 'Why'], doubts)),
  ]
    .filter(Boolean)
    .join('\n');
}
