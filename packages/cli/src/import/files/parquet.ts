import { resolve } from 'node:path';
import { MultihomeError } from '@multihome/manifest';
import { sqlFile, type Database } from '../database.js';
import { bind, type FieldMap } from '../lines/formats.js';

export const isParquet = (head: Buffer): boolean => head.toString('latin1', 0, 4) === 'PAR1';

interface Column {
  name: string;
  sql: string;
  type: string;
}

async function columnsOf(database: Database, table: string, parent?: Column): Promise<Column[]> {
  const described = await database.all<{ column_name: string; column_type: string }>(
    `DESCRIBE SELECT ${parent ? `unnest(${parent.sql})` : '*'} FROM ${table}`,
  );
  const columns: Column[] = [];
  for (const { column_name: name, column_type: type } of described) {
    const sql = `"${name.replaceAll('"', '""')}"`;
    const column = parent
      ? { name: `${parent.name}.${name}`, sql: `${parent.sql}.${sql}`, type }
      : { name, sql, type };
    columns.push(...(/^STRUCT.*\)$/s.test(type) ? await columnsOf(database, table, column) : [column]));
  }
  return columns;
}

function asText({ sql, type }: Column): string {
  const value = type.startsWith('TIMESTAMP') ? `epoch_ms(${sql})` : type === 'BLOB' ? `decode(${sql})` : sql;
  return `coalesce(replace(replace(${value}::VARCHAR, chr(9), ' '), chr(10), ' '), '-')`;
}

/** A Parquet file as lines with tabs, after a header. Columns that the import has no use for are not read. */
export async function* parquetLines(
  path: string,
  database: Database,
  mapped: FieldMap,
  onProgress: (share: number) => void,
): AsyncGenerator<Buffer> {
  const table = `read_parquet(${sqlFile(resolve(path))}, hive_partitioning = false)`;
  try {
    const columns = await columnsOf(database, table);
    const names = columns.map(({ name }) => name.replace(/\s/g, '_'));
    yield Buffer.from(`#Fields: ${names.join(' ')}\n`);
    // With no use for any column, the rows still show that the file is not empty.
    const used = Object.values(bind(names, mapped)?.columns ?? { path: 0 });
    const cells = columns.map((column, at) => (used.includes(at) ? asText(column) : "'-'"));
    const [{ total } = { total: 0 }] = await database.all<{ total: number }>(
      `SELECT count(*)::DOUBLE AS total FROM ${table}`,
    );
    let done = 0;
    for await (const [lines] of database.stream<string>(
      `SELECT concat_ws(chr(9), ${cells.join()}) FROM ${table}`,
    )) {
      onProgress((done += lines!.length) / total);
      yield Buffer.from(`${lines!.join('\n')}\n`);
    }
    // A stream that fails part-way just ends.
    if (done < total) throw new Error(`Only ${done} of ${total} rows could be read.`);
  } catch (cause) {
    if ((cause as Error).message.includes('Out of Memory')) throw cause;
    const message = `Cannot read ${path}: its Parquet data is cut short or damaged.`;
    throw new MultihomeError('file-unreadable', message, { cause });
  }
}
