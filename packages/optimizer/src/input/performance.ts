import {
  areaCode,
  areaFallbacks,
  type Field,
  MAX_CODE_LENGTH,
  MultihomeError,
  profileCode,
} from '@multihome/manifest';
import { LIMITS } from '../limits.js';
import { formatCount } from '../wording.js';
import { dayNumber, readDate } from './dates.js';
import type { TextSource } from './decode.js';
import type { Place } from './demand-table.js';
import { readShare } from './numbers.js';
import type { Cdn } from './price-list.js';
import { readTable, type ReadOptions } from './table.js';

/** A row of `performance.csv`. `*` as the area or the profile stands for every other one. */
export interface PerformanceRow {
  cdn: string;
  area: string;
  profile: string;
  /** The share of views without a freeze, from 0 to 1. */
  success: number;
  /** When it was last measured: an ISO 8601 date, with or without a time. */
  measuredAt?: string;
  /** The views behind a first figure, while they are too few to settle it. Such a CDN is still explored. */
  provisionalViews?: number;
}

const COLUMNS = {
  required: ['cdn', 'area', 'profile', 'success'],
  optional: ['measured_at', 'provisional_views'],
  numeric: ['provisional_views'],
};

const DATE = 'a date such as 2026-05-31';

const keyOf = (cdn: string, area: string, profile: string): string =>
  `${cdn.toLowerCase()}\n${area}\n${profile}`;

/**
 * Reads `performance.csv`, however a spreadsheet saved it.
 *
 * @throws MultihomeError `table-invalid`, with the line and column, or `file-unreadable`.
 */
export async function readPerformance(
  source: TextSource,
  options: ReadOptions = {},
): Promise<PerformanceRow[]> {
  const { name = 'performance.csv' } = options;
  const rows: PerformanceRow[] = [];
  const earlier = new Map<string, { line: number; success: number }>();
  let badDate: string | undefined;
  await readTable(source, COLUMNS, { ...options, name }, (table) => {
    const cdnAt = table.column('cdn');
    const areaAt = table.column('area');
    const profileAt = table.column('profile');
    const successAt = table.column('success');
    const dateAt = table.column('measured_at');
    const viewsAt = table.column('provisional_views');
    const inPercent = table.header.titles[successAt]!.includes('%');
    const code = (column: number, what: string): string => {
      const text = table.text(column);
      return text && text.length <= MAX_CODE_LENGTH ? text : table.expected(column, what);
    };
    return () => {
      const cdn = code(cdnAt, "a CDN's id");
      const area = areaCode(code(areaAt, 'an area code, or * for every other'));
      const profile = profileCode(code(profileAt, 'a profile, or * for every other'));
      const success =
        readShare(table.text(successAt), inPercent) ??
        table.expected(successAt, 'a share from 0 to 1, or a percentage with its % sign');
      const measuredAt = readDate(table.text(dateAt));
      if (!measuredAt && !table.isEmpty(dateAt))
        badDate ??= `line ${table.line}: "${table.text(dateAt).slice(0, 60)}"`;
      const twin = earlier.get(keyOf(cdn, area, profile));
      if (twin && twin.success !== success) {
        table.fail(successAt, `line ${twin.line} gives ${twin.success} for the same CDN, area and profile`);
      }
      if (twin) return;
      if (rows.length === LIMITS.performanceRows) {
        table.fail(cdnAt, `the table may have at most ${formatCount(LIMITS.performanceRows)} rows`);
      }
      earlier.set(keyOf(cdn, area, profile), { line: table.line, success });
      const row: PerformanceRow = { cdn, area, profile, success };
      if (measuredAt) row.measuredAt = measuredAt;
      if (!table.isEmpty(viewsAt)) row.provisionalViews = table.number(viewsAt);
      rows.push(row);
    };
  });
  if (rows.length === 0) throw new MultihomeError('table-invalid', `${name} has no rows.`);
  // A date decides only what is measured again, which is no reason to make no plan.
  if (badDate) options.onWarning?.(`${name} ${badDate} is not clearly ${DATE}. Such rows count as undated.`);
  return rows;
}

export interface Performance {
  /** Whether nothing at all was measured, so that every figure is the assumed one. */
  assumed: boolean;
  /** Every area that has a measurement. */
  areas: string[];
  /** The profiles that have a measurement of their own which holds in the area. */
  profilesIn(area: string): string[];
  /** For each CDN, its success, or undefined where it was not measured. */
  at(place: Place): (number | undefined)[];
  /**
   * For each CDN, whether its figure is missing, provisional or stale. Age is counted back from the newest figure
   * of all, so that the day of the run changes nothing. An undated figure among dated ones is stale.
   */
  inDoubt(place: Place, staleDays: number): boolean[];
}

interface Measurement {
  success: number;
  /** -Infinity without a date. */
  day: number;
  isProvisional: boolean;
}

function readMeasurement(row: Field): Measurement {
  const date = row.get('measuredAt');
  const isDated = !date.absent && date.value !== '';
  return {
    success: row.get('success').number(1),
    day: isDated ? dayNumber(readDate(date.text()) ?? date.expected(DATE)) : -Infinity,
    isProvisional: !row.get('provisionalViews').absent,
  };
}

function warnOfStrangers(named: Set<string>, cdns: Cdn[], warn: (message: string) => void): void {
  for (const { id } of cdns) {
    if (!named.delete(id.toLowerCase()))
      warn(`CDN "${id}" has no performance rows, so it meets no target until it is measured.`);
  }
  if (named.size > 0) {
    warn(
      `Performance rows are ignored for CDNs not in the price list: ${[...named].slice(0, 10).join(', ')}.`,
    );
  }
}

/** What stands in for a table with no rows. */
export const assumedPerformance = (cdns: Cdn[], success: number): Performance => ({
  assumed: true,
  areas: [],
  profilesIn: () => [],
  at: () => cdns.map(() => success),
  inDoubt: () => cdns.map(() => true),
});

export function indexPerformance(rows: Field[], cdns: Cdn[], warn: (message: string) => void): Performance {
  const table = new Map<string, Measurement>();
  const profilesByArea = new Map<string, Set<string>>();
  const named = new Set<string>();
  let newestDay = -Infinity;
  for (const row of rows) {
    const cdn = row.get('cdn').text().toLowerCase();
    const area = areaCode(row.get('area').text());
    const profile = profileCode(row.get('profile').text());
    const key = keyOf(cdn, area, profile);
    const measurement = readMeasurement(row);
    const twin = table.get(key);
    if (twin && twin.success !== measurement.success) row.fail('contradicts an earlier row');
    table.set(key, twin ?? measurement);
    profilesByArea.set(area, (profilesByArea.get(area) ?? new Set<string>()).add(profile));
    named.add(cdn);
    newestDay = Math.max(newestDay, measurement.day);
  }
  warnOfStrangers(named, cdns, warn);

  const find = (cdn: string, { area, profile }: Place): Measurement | undefined => {
    for (const code of areaFallbacks(area)) {
      const found = table.get(keyOf(cdn, code, profile)) ?? table.get(keyOf(cdn, code, '*'));
      if (found) return found;
    }
    return undefined;
  };
  return {
    assumed: false,
    areas: [...profilesByArea.keys()],
    profilesIn: (area) => areaFallbacks(area).flatMap((code) => [...(profilesByArea.get(code) ?? [])]),
    at: (place) => cdns.map(({ id }) => find(id, place)?.success),
    inDoubt: (place, staleDays) =>
      cdns.map(({ id }) => {
        const found = find(id, place);
        return !found || found.isProvisional || found.day < newestDay - staleDays;
      }),
  };
}
