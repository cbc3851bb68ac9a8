import { sqlText, type Database } from '../database.js';

/** A long run of letters and digits that is no word, or a time of expiry. */
const OPAQUE = String.raw`[\w=+~,.-]{16,}|[12]\d{9}`;
const WORDS = String.raw`([A-Za-z][a-z]*\d*|[A-Z]+\d*|\d+[a-z]?|[Ss]\d+[Ee]\d+)([_.,+-]+([A-Za-z][a-z]*\d*|[A-Z]+\d*|\d+[a-z]?|[Ss]\d+[Ee]\d+))+|([A-Z]?[a-z]{2,})+\d*`;
const EXPIRY = String.raw`[12]\d{9}`;

/** Of the folders in one place, the share that one viewer alone asked for. Some viewers change their address. */
const MIN_PRIVATE_SHARE = 0.9;
/** With fewer, folders that directly hold their files may as well be titles that were each watched once. */
const MANY = 50;

/**
 * Takes out of `runs` the folders that are tokens, and gives their places, counted from 1. An opaque name may also
 * be a title's id. The difference is that viewers share a title, and each has a token of their own.
 */
export async function dropPathTokens(database: Database): Promise<number[]> {
  const isOpaque = (step: string): string =>
    `(regexp_full_match(${step}, ${sqlText(OPAQUE)}) AND NOT regexp_full_match(${step}, ${sqlText(WORDS)}))`;
  const places = await database.all<{ place: number }>(`
    WITH folders AS (
      SELECT string_split(path, '/') AS steps, min(viewer) AS low, max(viewer) AS high FROM written_runs
      WHERE regexp_matches(path, ${sqlText(`(^|/)(${OPAQUE})/`)}) GROUP BY path
    ), steps AS (
      SELECT unnest(steps[:-2]) AS step, unnest(range(1, len(steps))) AS place, len(steps) AS depth, low, high FROM folders
    ), names AS (
      SELECT place, step, min(low) = max(high) AS is_private, min(depth) > place + 1 AS is_above_titles
      FROM steps WHERE ${isOpaque('step')} AND NOT regexp_full_match(step, '${EXPIRY}') GROUP BY place, step
    )
    SELECT place::INTEGER AS place FROM names GROUP BY place
    HAVING avg(is_private::INTEGER) >= ${MIN_PRIVATE_SHARE} AND (count(*) >= ${MANY} OR bool_and(is_above_titles))
    ORDER BY place`);
  if (places.length === 0) return [];
  const list = places.map(({ place }) => place);
  // Viewers who came in the same second share a time of expiry, so that goes by the company it keeps.
  const isToken = `if(regexp_full_match(step, '${EXPIRY}'), list_has_any([${list.join()}], [place - 1, place + 1]),
    place IN (${list.join()}) AND ${isOpaque('step')})`;
  await database.run(`
    CREATE TABLE plain_paths AS
    SELECT path, array_to_string(list_filter(steps, lambda step, place: place = len(steps) OR NOT (${isToken})), '/') AS plain
    FROM (SELECT path, string_split(path, '/') AS steps FROM written_runs GROUP BY path);
    CREATE OR REPLACE VIEW runs AS SELECT * EXCLUDE (path, plain), plain AS path FROM written_runs JOIN plain_paths USING (path)`);
  return list;
}
