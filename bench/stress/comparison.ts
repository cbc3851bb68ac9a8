import type { Measurement } from './measure.js';
import { CASES, type Job, labelOf } from './plan.js';
import { scenarioOf } from './play.js';
import { PLAYERS, PLAYER_NAMES, type PlayerName } from './players.js';
import { figure, section, table } from '../runner/table.js';
import { didPlay, median } from './targets.js';

type Compared = Measurement & { run: Job };

interface Metric {
  name: string;
  unit: string;
  digits: number;
  of: (result: Measurement) => number;
  /** The kind of run that it is taken from. */
  only?: Job['only'];
  /** A lead of up to this much is within the difference between two runs of one player. */
  margin: number;
  higherIsBetter?: boolean;
  /** What a table adds after the figure. */
  note?: (result: Measurement) => string;
}

// prettier-ignore
const METRICS: Metric[] = [
  { name: 'Time frozen (freezes)', unit: ' s', digits: 1, margin: 0, of: (r) => r.frozenSeconds,
    note: (r) => (r.freezes.length > 0 ? ` (${r.freezes.length})` : '') + (r.errors.length > 0 ? ' †' : '') },
  { name: 'Bitrate in Mbit/s', unit: '', digits: 2, margin: 0.05, of: (r) => r.megabitsPerSecond, higherIsBetter: true },
  { name: "The backup's share of bytes", unit: '%', digits: 0, margin: 1, of: (r) => 100 * r.backupShare },
  { name: 'Requests', unit: '', digits: 0, margin: 2, of: (r) => r.requests },
  { name: 'Bytes fetched twice', unit: '%', digits: 1, margin: 0.1, of: (r) => 100 * r.twiceShare },
  { name: 'Start time (first rendition in Mbit/s)', unit: ' s', digits: 2, margin: 0.05, only: 'start',
    of: (r) => r.startSeconds, note: (r) => ` (${figure(r.startMegabitsPerSecond)})` },
  { name: 'Main thread in the first 20 s', unit: ' ms', digits: 0, margin: 50, only: 'overhead', of: (r) => r.mainThreadMs },
  { name: 'Heap', unit: ' KB', digits: 0, margin: 50, only: 'overhead', of: (r) => r.heapBytes / 1000 },
];

/** A peer that saves requests or bytes is no better if it shows less than this share of the bitrate. */
const SAME_QUALITY_SHARE = 0.95;

interface Cell {
  value: number;
  /** The run nearest to the median. */
  result: Compared;
}
type Row = [label: string, cells: Map<PlayerName, Cell>];

/** Runs of different lengths are never compared, so a label names any length but the full one. */
function rowLabel({ run }: Compared): string {
  if (run.only) return `${run.scenario} ×${run.renditions}`;
  return labelOf(run) + ((run.scale ?? 1) < 1 ? `, ${Math.round(scenarioOf(run).durationSeconds)} s` : '');
}

function rowsOf(results: Compared[], metric: Metric): Row[] {
  const order = ({ run }: Compared): number =>
    CASES.indexOf(run.only ? run.scenario : run.case) * 10 + run.renditions;
  const isLong = ({ run }: Compared): boolean =>
    !run.only && !['charts', 'equals', 'cost'].includes(run.case);
  // A dead primary delays a start by seconds, which the long runs show well enough, and for every player.
  const isTaken = (result: Compared): boolean =>
    metric.only === 'start' && result.run.scenario === 'dead-start'
      ? isLong(result)
      : metric.only
        ? result.run.only === metric.only
        : isLong(result);
  const taken = results.filter(isTaken).sort((a, b) => order(a) - order(b));
  return [...new Set(taken.map(rowLabel))].map((label) => {
    const cells = PLAYER_NAMES.flatMap((player): [PlayerName, Cell][] => {
      const runs = taken.filter((result) => result.run.player === player && rowLabel(result) === label);
      const value = runs.every(didPlay) ? median(runs.map(metric.of)) : NaN;
      const distance = (result: Compared): number => Math.abs(metric.of(result) - value);
      const [result] = runs.sort((a, b) => distance(a) - distance(b));
      return result ? [[player, { value, result }]] : [];
    });
    return [label, new Map(cells)];
  });
}

function show(metric: Metric, cell: Cell | undefined): string {
  if (!cell) return '–';
  if (Number.isNaN(cell.value)) return 'did not play';
  return figure(cell.value, metric.unit, metric.digits) + (metric.note?.(cell.result) ?? '');
}

/** One table for each figure, with a column for each player. */
export function comparisonTables(results: Compared[]): string[] {
  return METRICS.map((metric) => {
    const rows = rowsOf(results, metric);
    const players = PLAYER_NAMES.filter((player) => rows.some(([, cells]) => cells.has(player)));
    const text = table(
      ['Scenario', ...players.map((player) => PLAYERS[player].title)],
      rows.map(([label, cells]) => [label, ...players.map((player) => show(metric, cells.get(player)))]),
    );
    return section(
      metric.name,
      text.includes('†') ? `${text}\n† The player reported a fatal error.\n` : text,
    );
  });
}

function beats(metric: Metric, theirs: Cell, mine: Cell): boolean {
  if (Number.isNaN(mine.value)) return !Number.isNaN(theirs.value);
  return (metric.higherIsBetter ? theirs.value - mine.value : mine.value - theirs.value) > metric.margin;
}

const playsWorse = (theirs: Compared, mine: Compared): boolean =>
  !theirs.run.only &&
  (theirs.frozenSeconds > mine.frozenSeconds ||
    theirs.megabitsPerSecond < SAME_QUALITY_SHARE * mine.megabitsPerSecond);

/** Every figure in which another player beats Multihome. Wins that came with worse playback are listed apart. */
export function peerWins(results: Compared[]): string {
  const outright: string[][] = [];
  const dear: string[] = [];
  let isCompared = false;
  for (const metric of METRICS) {
    const dearLabels: string[] = [];
    for (const [label, cells] of rowsOf(results, metric)) {
      const mine = cells.get('multihome');
      if (!mine) continue;
      isCompared ||= cells.size > 1;
      const winners = [...cells].filter(([, cell]) => beats(metric, cell, mine));
      // Fewer freezes and a quicker start are wins whatever came with them.
      const isAlways = metric === METRICS[0] || metric.only === 'start';
      const clear = winners.filter(([, { result }]) => isAlways || !playsWorse(result, mine.result));
      const names = clear.map(([player, cell]) => `${PLAYERS[player].title} ${show(metric, cell)}`);
      if (clear.length > 0) outright.push([metric.name, label, show(metric, mine), names.join(', ')]);
      else if (winners.length > 0) dearLabels.push(label);
    }
    if (dearLabels.length > 0) dear.push(`- ${metric.name}: ${dearLabels.join('; ')}.\n`);
  }
  if (!isCompared) return '';
  const parts = [
    table(['Figure', 'Scenario', 'Multihome', 'Better'], outright),
    dear.length > 0
      ? `Beaten only by players that froze for longer or lost bitrate:\n\n${dear.join('')}`
      : '',
  ];
  return section('Where another player wins', parts.filter(Boolean).join('\n') || 'Nowhere in these runs.\n');
}
