import { sqlFile, type Database } from '../database.js';
import { ROLES, RUN_COLUMNS, type RunTotals } from '../lines/runs.js';
import { kindOf, type Kind } from '../names.js';

/** All requests for one file, or for one rendition's segments. */
export interface Asset {
  id: number;
  path: string;
  kind: Kind;
  requests: number;
  bytes: number;
  /** Requests that were answered with content. */
  delivered: number;
}

/** A CDN in an area. */
export interface Outlet {
  cdn: string;
  area: string;
  first: number;
  last: number;
}

export interface StoredRun extends RunTotals {
  viewer: number;
  asset: number;
  outlet: number;
  role: number;
}

/** Of the viewers of one asset: how many fetched another too, and how many did so at about the same time. */
export interface Overlap {
  viewers: number;
  both: number;
  atOnce: number;
}

const AT_ONCE_SECONDS = 10;

/** Makes the view `runs`. It stays a file, which each query reads again, so that it takes no memory. */
export async function loadRuns(database: Database, spool: string): Promise<void> {
  await database.run(`
    CREATE VIEW written_runs AS FROM read_csv(${sqlFile(spool)}, columns = ${RUN_COLUMNS}, delim = '\t', quote = '',
      escape = '', header = false, auto_detect = false, hive_partitioning = false, buffer_size = 2000000,
      max_line_size = 100000);
    CREATE VIEW runs AS FROM written_runs`);
}

export async function listAssets(database: Database): Promise<Asset[]> {
  await database.run(`
    CREATE TABLE assets AS
    SELECT (row_number() OVER (ORDER BY path) - 1)::INTEGER AS id, * FROM (
      SELECT path, sum(requests)::DOUBLE AS requests, sum(bytes) AS bytes,
        sum(if(role = ${ROLES.billed}, 0, requests))::DOUBLE AS delivered
      FROM runs GROUP BY path)`);
  const assets = await database.all<Omit<Asset, 'kind'>>('FROM assets ORDER BY id');
  return assets.map((asset) => ({ ...asset, kind: kindOf(asset.path) }));
}

/** `first` and `last` are 0 if no line has a time. */
export async function listOutlets(database: Database): Promise<Outlet[]> {
  await database.run(`
    CREATE TABLE outlets AS
    SELECT (row_number() OVER (ORDER BY cdn, area) - 1)::INTEGER AS id, * FROM (
      SELECT cdn, area, coalesce(min(nullif(first, 0)), 0)::DOUBLE AS first, max(last)::DOUBLE AS last
      FROM runs GROUP BY ALL)`);
  return database.all('SELECT cdn, area, first, last FROM outlets ORDER BY id');
}

export async function overlaps(database: Database, pairs: [Asset, Asset][]): Promise<Overlap[]> {
  if (pairs.length === 0) return [];
  const rows = pairs.map(([own, other], pair) => [pair, own.id, other.id]);
  await database.createTable('pairs', ['pair', 'own', 'other'], rows);
  await database.run(`
    CREATE OR REPLACE TABLE firsts AS
    SELECT id, viewer, min(first)::BIGINT AS first FROM runs JOIN assets USING (path)
    WHERE role <> ${ROLES.billed} AND id IN (SELECT own FROM pairs UNION SELECT other FROM pairs) GROUP BY ALL`);
  const result = await database.all<Overlap>(`
    SELECT count(*)::DOUBLE AS viewers, count(theirs.id)::DOUBLE AS "both",
      (count(*) FILTER (abs(mine.first - theirs.first) <= ${AT_ONCE_SECONDS}))::DOUBLE AS "atOnce"
    FROM pairs JOIN firsts mine ON mine.id = own
    LEFT JOIN firsts theirs ON theirs.id = other AND theirs.viewer = mine.viewer
    GROUP BY pair ORDER BY pair`);
  await database.run('DROP TABLE firsts; DROP TABLE pairs');
  return result;
}

/** Calls back with each viewer's runs in order of time. Of those in one second, the entries come first. */
export async function forEachRun(
  database: Database,
  entries: Asset[],
  onRun: (run: StoredRun) => void,
): Promise<void> {
  await database.createTable(
    'entries',
    ['entry'],
    entries.map(({ id }) => [id]),
  );
  const pieces = database.stream<number>(`
    SELECT viewer, assets.id, outlets.id, role, runs.first, runs.last, runs.requests, runs.bytes, wholes, low, high, lows
    FROM runs JOIN assets USING (path) JOIN outlets USING (cdn, area) LEFT JOIN entries ON entry = assets.id
    ORDER BY viewer, runs.first, entry IS NULL, assets.id, outlets.id`);
  for await (const columns of pieces) {
    const [viewer, asset, outlet, role, first, last, requests, bytes, wholes, low, high, lows] = columns;
    for (let at = 0; at < viewer!.length; at++) {
      onRun({
        viewer: viewer![at]!,
        asset: asset![at]!,
        outlet: outlet![at]!,
        role: role![at]!,
        first: first![at]!,
        last: last![at]!,
        requests: requests![at]!,
        bytes: bytes![at]!,
        wholes: wholes![at]!,
        low: low![at]!,
        high: high![at]!,
        lows: lows![at]!,
      });
    }
  }
}

/** Whole days, by UTC, on which there is a request. */
export async function countDays(database: Database): Promise<number> {
  const [row] = await database.all<{ days: number }>(`
    SELECT count(DISTINCT day)::DOUBLE AS days
    FROM (SELECT unnest(range(a, b + 1)) AS day FROM (SELECT DISTINCT first // 86400 AS a, last // 86400 AS b FROM runs WHERE first > 0))`);
  return row!.days;
}
