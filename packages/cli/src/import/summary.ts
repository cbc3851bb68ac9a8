import { groupBy } from '@multihome/optimizer';
import { counted, percent, volume, whole } from '../views/format.js';
import type { FileTally } from './files/read-logs.js';
import type { Traffic } from './fold/views.js';
import type { Imported } from './import-logs.js';
import { SKIP_REASONS, type SkipReason } from './lines/line-reader.js';
import { duration, periodOf } from './period.js';

interface Totals {
  views: number;
  requests: number;
  bytes: number;
}

/** What was read, before any scaling. `--json` prints it. */
export interface Summary extends Totals {
  files: number;
  period?: { from: string; to: string; days: number };
  titles: number;
  /** `scale` is what the CDN's rows were multiplied by. */
  cdns: (Totals & { cdn: string; scale: number })[];
  largestTitles: (Totals & { object: string })[];
  /** Requests that belong to no title. */
  leftOut: Omit<Totals, 'views'>;
  /** `lines` are the first few in each file. */
  skipped: {
    reason: SkipReason;
    count: number;
    files: { path: string; unit: string; count: number; lines: number[] }[];
  }[];
}

const LARGEST_TITLES = 10;
const EXAMPLE_FILES = 3;

const sum = <T>(items: T[], value: (item: T) => number): number =>
  items.reduce((total, item) => total + value(item), 0);

const totals = (traffic: Traffic[]): Totals => ({
  views: Number(sum(traffic, ({ views }) => views).toFixed(4)),
  requests: sum(traffic, ({ requests }) => requests),
  bytes: sum(traffic, ({ bytes }) => bytes),
});

const isoTime = (seconds: number): string => new Date(1000 * seconds).toISOString().replace('.000', '');

function skippedIn(tallies: FileTally[]): Summary['skipped'] {
  return (Object.keys(SKIP_REASONS) as SkipReason[]).flatMap((reason) => {
    const files = tallies.flatMap(({ path, unit, skipped }) =>
      skipped[reason] ? { path, unit, ...skipped[reason] } : [],
    );
    return files.length > 0 ? { reason, count: sum(files, ({ count }) => count), files } : [];
  });
}

export function summarise(
  { files, traffic, outlets, leftOut }: Imported,
  scaleOf: (cdn: string) => number,
): Summary {
  const period = periodOf(outlets);
  const largestFirst = (a: Totals, b: Totals): number => b.bytes - a.bytes;
  const byCdn = groupBy(traffic, ({ outlet }) => outlets[outlet]!.cdn);
  const titles = [...groupBy(traffic, ({ title }) => title.name)].map(([object, own]) => ({
    object,
    ...totals(own),
  }));
  return {
    files: files.length,
    period: period && { from: isoTime(period.first), to: isoTime(period.last), days: period.days },
    titles: titles.length,
    ...totals(traffic),
    cdns: [...byCdn].map(([cdn, own]) => ({ cdn, ...totals(own), scale: scaleOf(cdn) })).sort(largestFirst),
    largestTitles: titles.sort(largestFirst).slice(0, LARGEST_TITLES),
    leftOut: {
      requests: sum(leftOut, ({ requests }) => requests),
      bytes: sum(leftOut, ({ bytes }) => bytes),
    },
    skipped: skippedIn(files),
  };
}

function table(rows: string[][]): string[] {
  const widths = rows[0]!.map((_, at) => Math.max(...rows.map((cells) => cells[at]!.length)));
  const pad = (cell: string, at: number): string =>
    at === 0 ? cell.padEnd(widths[at]!) : cell.padStart(widths[at]!);
  return rows.map((cells) => `  ${cells.map(pad).join('  ')}`);
}

function skippedLines({ reason, count, files }: Summary['skipped'][number]): string[] {
  const places = files.slice(0, EXAMPLE_FILES).map((file) => {
    const more = file.count > file.lines.length ? ` and ${whole(file.count - file.lines.length)} more` : '';
    return `  ${file.path} ${file.unit}${file.count > 1 ? 's' : ''} ${file.lines.join(', ')}${more}`;
  });
  const others =
    files.length > EXAMPLE_FILES ? [`  and in ${counted(files.length - EXAMPLE_FILES, 'more file')}`] : [];
  return [`Skipped ${counted(count, 'line')}: ${SKIP_REASONS[reason]}.`, ...places, ...others];
}

export function formatSummary(summary: Summary): string {
  const { period, cdns, leftOut } = summary;
  const minute = (time: string): string => time.slice(0, 16).replace('T', ' ');
  const when = period
    ? `, from ${minute(period.from)} to ${minute(period.to)} UTC (${duration(period.days)})`
    : '';
  const cells = ({ views, requests, bytes }: Totals): string[] => [
    whole(views),
    whole(requests),
    whole(bytes),
    percent(bytes, summary.bytes),
  ];
  const heads = ['Views', 'Requests', 'Bytes', 'Share'];
  const times = (scale: number): string => `${Number(scale.toPrecision(4))}`;
  const scales = new Set(cdns.map(({ scale }) => scale));
  const scaled =
    scales.size > 1
      ? cdns.map(({ cdn, scale }) => `${times(scale)} for ${cdn}`).join(', ')
      : times(cdns[0]!.scale);
  const notes = [
    ...(leftOut.requests > 0
      ? [
          `Left out ${counted(leftOut.requests, 'request')} (${volume(leftOut.bytes / 1e9)}) of no title: pages, pictures and missing files.`,
        ]
      : []),
    ...summary.skipped.flatMap(skippedLines),
    ...(scaled === '1' ? [] : [`The demand is what was read, times ${scaled}.`]),
  ];
  return [
    [
      `Read ${counted(summary.files, 'file')}${when}.`,
      `${counted(summary.titles, 'title')}, ${counted(Math.round(summary.views), 'view')}, ${counted(summary.requests, 'request')}, ${volume(summary.bytes / 1e9)}.`,
    ],
    table([['CDN', ...heads], ...cdns.map((each) => [each.cdn, ...cells(each)])]),
    table([
      [summary.titles > LARGEST_TITLES ? 'Largest titles' : 'Title', ...heads],
      ...summary.largestTitles.map((each) => [each.object, ...cells(each)]),
    ]),
    notes,
  ]
    .filter((lines) => lines.length > 0)
    .map((lines) => lines.join('\n'))
    .join('\n\n');
}
