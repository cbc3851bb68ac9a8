import { MultihomeError } from '@multihome/manifest';
import type { Database } from '../database.js';
import type { FieldMap, FieldName } from '../lines/formats.js';
import type { SkipReason } from '../lines/line-reader.js';
import type { Pool } from '../lines/pool.js';
import { EXAMPLE_LINES, type Scanned } from '../lines/scanner.js';
import { batchesOf } from './batches.js';
import { Copies } from './copies.js';
import type { LogFile } from './find-logs.js';
import { openLog, type OpenLog } from './open-log.js';
import { recognise } from './recognise.js';

export interface FileTally {
  path: string;
  unit: OpenLog['unit'];
  fields: FieldName[];
  requests: number;
  placeless: number;
  /** With the first few line numbers. */
  skipped: Scanned['skipped'];
}

export interface Reading {
  database: Database;
  pool: Pool;
  fields: FieldMap;
  cdnOf: (path: string) => string | undefined;
  onRows: (rows: string) => void;
  onProgress: (share: number) => void;
  warn: (message: string) => void;
}

/** Node unpacks gzip in four threads. */
const FILES_AT_ONCE = 4;

async function scanFile(
  log: OpenLog,
  header: string | undefined,
  tally: FileTally,
  reading: Reading,
): Promise<void> {
  const { pool, cdnOf, onRows } = reading;
  const cdn = cdnOf(tally.path);
  const pending: Promise<Scanned>[] = [];
  let lines = -log.addedLines;
  const collect = async (): Promise<void> => {
    const scanned = await pending.shift()!;
    for (const [reason, { count, lines: numbers }] of Object.entries(scanned.skipped)) {
      const all = (tally.skipped[reason as SkipReason] ??= { count: 0, lines: [] });
      all.count += count;
      all.lines = [...all.lines, ...numbers.map((number) => lines + number)].slice(0, EXAMPLE_LINES);
    }
    lines += scanned.lines;
    tally.requests += scanned.requests;
    tally.placeless += scanned.placeless;
    onRows(scanned.rows);
  };
  for await (const batch of batchesOf(log.chunks, header)) {
    const result = pool.scan({ ...batch, cdn });
    // A failure is thrown when its turn comes.
    result.catch(() => {});
    if (pending.push(result) >= pool.capacity) await collect();
  }
  while (pending.length > 0) await collect();
}

/** Sends every line of every log to the pool. */
export async function readLogs(files: LogFile[], reading: Reading): Promise<FileTally[]> {
  const { database, fields, warn } = reading;
  const totalBytes = files.reduce((sum, { bytes }) => sum + bytes, 0);
  const copies = new Copies(({ path }) => openLog(path, database, fields));
  const tallies: FileTally[] = [];
  const running = new Set<Promise<void>>();
  const failures: unknown[] = [];
  let doneBytes = 0;

  async function start(file: LogFile): Promise<void> {
    let share = 0;
    const log = await openLog(file.path, database, fields, (now) => {
      if (failures.length > 0) throw failures[0];
      doneBytes += (now - share) * file.bytes;
      share = now;
      reading.onProgress(doneBytes / totalBytes);
    });
    let isStarted = false;
    try {
      const found = recognise(log, fields);
      if (found.is === 'empty') return;
      if (found.is === 'unknown') {
        const isOnly = tallies.length === 0 && file === files.at(-1);
        if (!file.isNamed && !isOnly) return warn(`${file.path} is left out: ${found.problem}.`);
        throw new MultihomeError('log-invalid', `Cannot import ${file.path}: ${found.problem}.`);
      }
      const original = await copies.originalOf(file, log);
      if (original)
        return warn(`${file.path} is a copy of ${original.path}, and would count twice. It is read once.`);
      const tally = {
        path: file.path,
        unit: log.unit,
        fields: found.fields,
        requests: 0,
        placeless: 0,
        skipped: {},
      };
      tallies.push(tally);
      const work: Promise<void> = scanFile(log, found.header, tally, reading)
        .catch((error: unknown) => void failures.push(error))
        .finally(() => running.delete(work));
      running.add(work);
      isStarted = true;
    } finally {
      if (!isStarted) await log.close();
    }
  }

  for (const file of files) {
    if (failures.length > 0) break;
    await start(file).catch((error: unknown) => failures.push(error));
    if (running.size >= Math.min(FILES_AT_ONCE, reading.pool.capacity)) await Promise.race(running);
  }
  await Promise.all(running);
  if (failures.length > 0) throw failures[0];
  return tallies;
}
