import { MultihomeError } from '@multihome/manifest';
import { compareText, groupBy, leastBy, sumOf } from '../lists.js';
import { formatCount } from '../wording.js';
import { rowsOf, type DemandTable } from './demand-table.js';
import { Rewrite } from './rewrite.js';
import {
  fetchesOf,
  findStreams,
  gbOf,
  reachGB,
  type SmallFile,
  type Stream,
  type Streams,
} from './streams.js';

/** Of the demand. Fewer loose files than this cannot make the bill untrue by much. */
const NEGLIGIBLE_SHARE = 0.01;

const ADVICE =
  'A row should stand for whole views of a title, under the name of its playlist. ' +
  '"multihome import" writes such rows from access logs.';

/** A view goes to one CDN whatever renditions it plays, so it counts as the profile that has most of its bytes. */
function mainPlace(table: DemandTable, rows: number[]): number {
  const byPlace = groupBy(rows, (row) => table.place[row]!);
  const profileOf = (place: number): string => table.places[place]!.profile;
  const places = [...byPlace.keys()].sort((a, b) => compareText(profileOf(a), profileOf(b)));
  return leastBy(places, (place) => -sumOf(byPlace.get(place)!, (row) => table.gb[row]!));
}

/**
 * Names do not tell which playlist viewers start from. So each gets a part of the whole stream, by how often it
 * was fetched: they then have the same requests for each GB and the same features, and go the same way.
 */
function fold(table: DemandTable, { playlists, segments }: Stream, rewrite: Rewrite): void {
  const areaOf = (row: number): string => table.places[table.place[row]!]!.area;
  const rows = [...playlists, ...segments].flatMap(({ object }) => rowsOf(table, object));
  const featureSets = new Set(rows.map((row) => table.featureSet[row]!));
  const features = [...featureSets].flatMap((id) => table.featureSets[id]!);
  const fetchedIn = groupBy(
    playlists.flatMap(({ object }) =>
      rowsOf(table, object).map((row) => ({ object, area: areaOf(row), fetches: table.views[row]! })),
    ),
    ({ area, fetches }) => (fetches > 0 ? area : undefined),
  );

  for (const [area, rowsHere] of groupBy(rows, areaOf)) {
    const place = mainPlace(table, rowsHere);
    const gb = sumOf(rowsHere, (row) => table.gb[row]!);
    const requests = sumOf(rowsHere, (row) => table.requests[row]!);
    const fetchedHere = fetchedIn.get(area);
    const owners: Pick<SmallFile, 'object' | 'fetches'>[] = fetchedHere ?? playlists;
    const allFetches = sumOf(owners, ({ fetches }) => fetches);
    for (const { object, fetches } of owners) {
      const part = fetches / allFetches;
      const traffic = { gb: part * gb, requests: part * requests, views: fetchedHere ? fetches : 0 };
      rewrite.add(table.objects.name(object), place, features, traffic);
    }
  }
}

/** Speaks of the playlists and segments that could not be matched, and refuses where there are many of both. */
function checkLooseFiles(table: DemandTable, found: Streams, name: string): string[] {
  const { looseSegments, barePlaylists, doubtfulFetches } = found;
  if (looseSegments.length === 0 && barePlaylists.length === 0) return [];
  const total = (column: Float32Array | Float64Array): number =>
    sumOf(column.subarray(0, table.rows), (value) => value);
  const negligibleGB = NEGLIGIBLE_SHARE * total(table.gb);
  const rowsFor = (files: SmallFile[], kind: string): string =>
    `${name} has rows for ${kind} (${formatCount(files.length)}, such as "${files[0]!.path}")`;

  const problems: string[] = [];
  if (looseSegments.length > 0) {
    const problem = `${rowsFor(looseSegments, 'segments')} with no playlist in their folder or above. ${ADVICE}`;
    const misroutedGB = Math.min(gbOf(looseSegments), reachGB(barePlaylists));
    if (misroutedGB > negligibleGB) throw new MultihomeError('table-invalid', problem);
    problems.push(problem);
  }
  // Segments that were not recognised would outnumber any playlist, so they are not counted as views here.
  const negligibleViews = NEGLIGIBLE_SHARE * (total(table.views) - doubtfulFetches);
  if (fetchesOf(barePlaylists) > negligibleViews && reachGB(barePlaylists) > negligibleGB) {
    const effect = 'that count no video, so the bill may be far too low';
    problems.push(`${rowsFor(barePlaylists, 'playlists')} ${effect}. ${ADVICE}`);
  }
  return problems;
}

/**
 * Folds the rows of segments into those of their playlists. A viewer takes a whole view from the playlist's
 * CDN, so a plan that sent a segment elsewhere would state a bill that nobody gets.
 */
export function foldSegments(table: DemandTable, name: string): DemandTable {
  const found = findStreams(table);
  const warnings = checkLooseFiles(table, found, name);
  const { streams } = found;
  const [example] = streams;
  if (!example) return { ...table, warnings: [...table.warnings, ...warnings] };

  const rewrite = new Rewrite(table);
  const files = streams.flatMap(({ playlists, segments }) => [...playlists, ...segments]);
  const folded = new Set(files.map(({ object }) => object));
  for (let object = 0; object < table.objects.size; object++) {
    if (!folded.has(object)) rewrite.copy(object, table.objects.name(object));
  }
  for (const stream of streams) fold(table, stream, rewrite);
  const count = sumOf(streams, ({ segments }) => segments.length);
  return rewrite.finish([
    `Segments were folded into their titles (${formatCount(count)}, such as "${example.segments[0]!.path}" ` +
      `into "${example.playlists[0]!.path}"). ${ADVICE}`,
    ...warnings,
  ]);
}
