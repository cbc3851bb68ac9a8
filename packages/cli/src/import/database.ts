import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { DuckDBConnection, DuckDBInstance } from '@duckdb/node-api';
import { MultihomeError } from '@multihome/manifest';
import { fileError } from '../files/file-error.js';

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

export const sqlText = (text: string): string => `'${text.replaceAll("'", "''")}'`;

/** DuckDB takes every file name for a glob. */
export const sqlFile = (path: string): string => sqlText(path.replace(/[*?[]/g, '[$&]'));

async function loadDuckDb(): Promise<typeof import('@duckdb/node-api')> {
  try {
    return await import('@duckdb/node-api');
  } catch (cause) {
    const isAbsent = (cause as NodeJS.ErrnoException).code === 'ERR_MODULE_NOT_FOUND';
    const problem = isAbsent
      ? 'is not installed'
      : `does not load (${(cause as Error).message.split('\n')[0]})`;
    throw new MultihomeError(
      'peer-missing',
      `"multihome import" needs DuckDB, which ${problem}. Run: npm install @duckdb/node-api`,
      { cause },
    );
  }
}

/** A database in a private temporary folder. */
export class Database {
  constructor(
    private readonly instance: DuckDBInstance,
    private readonly connection: DuckDBConnection,
    readonly folder: string,
  ) {}

  async run(sql: string): Promise<void> {
    await this.connection.run(sql);
  }

  async all<Row>(sql: string): Promise<Row[]> {
    return (await this.connection.runAndReadAll(sql)).getRowObjects() as Row[];
  }

  /** A long result, in pieces, each as its columns. Several may be read at once. */
  async *stream<Value>(sql: string): AsyncGenerator<Value[][]> {
    const connection = await this.instance.connect();
    try {
      const result = await connection.stream(sql);
      for (let chunk; (chunk = await result.fetchChunk())?.rowCount;) yield chunk!.getColumns() as Value[][];
    } finally {
      connection.closeSync();
    }
  }

  async createTable(name: string, columns: string[], rows: Iterable<number[]>): Promise<void> {
    await this.run(
      `CREATE OR REPLACE TABLE ${name} (${columns.map((column) => `${column} INTEGER`).join()})`,
    );
    const appender = await this.connection.createAppender(name);
    for (const row of rows) {
      for (const value of row) appender.appendInteger(value);
      appender.endRow();
    }
    appender.closeSync();
  }
}

function explained(error: unknown, folder: string): unknown {
  const message = error instanceof Error && !(error instanceof MultihomeError) ? error.message : '';
  if (/No space left|max_temp_directory_size/i.test(message)) {
    return new MultihomeError(
      'file-unwritable',
      `The disk of ${folder} is full. Set TMPDIR to a larger one.`,
    );
  }
  if (!message.includes('Out of Memory')) return error;
  return new MultihomeError('too-large', 'DuckDB ran out of memory. Give it more with --memory.');
}

/** Nothing of the logs stays on disk afterwards, even if the command is interrupted. */
export async function withDatabase<T>(
  { threads, memoryMB }: { threads: number; memoryMB: number },
  work: (database: Database) => Promise<T>,
): Promise<T> {
  const duckdb = await loadDuckDb();
  let folder: string;
  try {
    folder = mkdtempSync(join(tmpdir(), 'multihome-import-'));
  } catch (error) {
    throw fileError('write', tmpdir(), error);
  }
  const remove = (): void => {
    for (const signal of SIGNALS) process.off(signal, interrupted);
    rmSync(folder, { recursive: true, force: true });
  };
  const interrupted = (signal: NodeJS.Signals): void => {
    try {
      remove();
    } finally {
      process.kill(process.pid, signal);
    }
  };
  for (const signal of SIGNALS) process.on(signal, interrupted);
  let instance: DuckDBInstance | undefined;
  let connection: DuckDBConnection | undefined;
  try {
    instance = await duckdb.DuckDBInstance.create(':memory:', {
      threads: String(threads),
      memory_limit: `${memoryMB}MB`,
      temp_directory: join(folder, 'spill'),
      // It cannot know a file's rows, and would hold the runs in memory to join them to a small table.
      disabled_optimizers: 'join_order,build_side_probe_side',
      // All that is needed is built in.
      autoinstall_known_extensions: 'false',
      autoload_known_extensions: 'false',
      allow_community_extensions: 'false',
    });
    connection = await instance.connect();
    return await work(new Database(instance, connection, folder));
  } catch (error) {
    throw explained(error, tmpdir());
  } finally {
    connection?.closeSync();
    instance?.closeSync();
    remove();
  }
}
