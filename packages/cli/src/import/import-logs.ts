import { appendFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { MultihomeError } from '@multihome/manifest';
import { fileError } from '../files/file-error.js';
import { withDatabase, type Database } from './database.js';
import type { LogFile } from './files/find-logs.js';
import { readLogs, type FileTally } from './files/read-logs.js';
import type { Title } from './fold/catalogue.js';
import { guessTitles } from './fold/guess-titles.js';
import { namedTitles } from './fold/named-titles.js';
import { dropPathTokens } from './fold/path-tokens.js';
import * as store from './fold/store.js';
import { ViewCounter, type Traffic } from './fold/views.js';
import { openPool } from './lines/pool.js';
import type { ScanOptions } from './lines/scanner.js';

export interface ImportOptions extends ScanOptions {
  titles: string[];
  cdnOf: (path: string) => string | undefined;
  /** The share of a CDN's lines that its logs hold. */
  sampleOf: (cdn: string) => number;
  threads?: number;
  memoryMB?: number;
  onProgress: (share: number) => void;
  onStage: (stage: string) => void;
  warn: (message: string) => void;
}

export interface Imported {
  files: FileTally[];
  outlets: store.Outlet[];
  traffic: Traffic[];
  /** Titles whose views are likely too few, because addresses are masked. */
  blurred: Title[];
  /** What belongs to no title. */
  leftOut: store.Asset[];
  daysWithLines: number;
}

/** Less is read before threads would have started. */
const THREADS_FROM_BYTES = 4e6;
const MEMORY_MB_A_THREAD = 100;

async function scan(
  files: LogFile[],
  spool: string,
  database: Database,
  threads: number,
  options: ImportOptions,
): Promise<FileTally[]> {
  const { fields, prefixes, geoip, area, cdnIds } = options;
  const bytes = files.reduce((sum, file) => sum + (file.isPipe ? Infinity : file.bytes), 0);
  const isLong = options.threads !== undefined || bytes >= THREADS_FROM_BYTES;
  const pool = await openPool({ fields, prefixes, geoip, area, cdnIds }, isLong && threads > 1 ? threads : 0);
  const onRows = (rows: string): void => {
    try {
      if (rows !== '') appendFileSync(spool, rows);
    } catch (error) {
      throw fileError('write', spool, error);
    }
  };
  try {
    const tallies = await readLogs(files, { ...options, database, pool, onRows });
    (await pool.finish()).forEach(onRows);
    return tallies;
  } finally {
    await pool.close();
  }
}

async function fold(database: Database, options: ImportOptions): Promise<Omit<Imported, 'files'>> {
  const { titles, sampleOf, warn } = options;
  options.onStage('Finding titles');
  const tokens = titles.length > 0 ? [] : await dropPathTokens(database);
  if (tokens.length > 0) {
    warn(
      `Folder ${tokens.join(' and ')} of the paths differs for each viewer, so it is dropped as a token. ` +
        'If it names the title, say so with --title.',
    );
  }
  const assets = await store.listAssets(database);
  const outlets = await store.listOutlets(database);
  const named = namedTitles(assets, titles, warn);
  const catalogue = await guessTitles(
    assets.filter((asset) => !named.has(asset)),
    {
      overlaps: (pairs) => store.overlaps(database, pairs),
      minShare: Math.min(...outlets.map(({ cdn }) => sampleOf(cdn))) / 2,
    },
  );
  for (const [asset, placement] of named) catalogue.set(asset, placement);

  options.onStage('Counting views');
  const sampled = outlets.map(({ cdn }) => sampleOf(cdn) < 1);
  const counter = new ViewCounter(assets, catalogue, (outlet) => sampled[outlet]!);
  const entries = assets.filter((asset) => catalogue.get(asset)?.part === 'entry');
  let unseen = assets.reduce((sum, { requests }) => sum + requests, 0);
  await store.forEachRun(database, entries, (run) => {
    unseen -= run.requests;
    counter.add(run);
  });
  // A stream that fails part-way just ends, and the lack of memory or disk is what makes it fail.
  if (unseen !== 0) throw new Error('Out of Memory');
  const leftOut = assets.filter((asset) => !catalogue.has(asset));
  return { ...counter.finish(), outlets, leftOut, daysWithLines: await store.countDays(database) };
}

/**
 * Threads read the lines and add them up to runs, which go to a file. DuckDB then groups and sorts those, on disk
 * if need be, so that memory depends on the catalogue and not on the length of the logs.
 */
export async function importLogs(logs: LogFile[], options: ImportOptions): Promise<Imported> {
  const threads = options.threads ?? availableParallelism();
  const memoryMB = options.memoryMB ?? MEMORY_MB_A_THREAD * Math.max(2, threads);
  return withDatabase({ threads, memoryMB }, async (database) => {
    const spool = join(database.folder, 'runs.tsv');
    const files = await scan(logs, spool, database, threads, options);
    if (files.every(({ requests }) => requests === 0)) {
      const cause =
        files.length > 0
          ? "Every request in the logs is between a CDN's own servers"
          : 'The logs have no requests';
      throw new MultihomeError('log-invalid', `${cause}, so nothing was written.`);
    }
    await store.loadRuns(database, spool);
    return { files, ...(await fold(database, options)) };
  });
}
