import { decodeText } from '@multihome/optimizer';
import { readBytes } from '../../files/read.js';
import type { Database } from '../database.js';
import type { FieldMap } from '../lines/formats.js';
import { isJsonDocument, jsonRecords } from './json-records.js';
import { isParquet, parquetLines } from './parquet.js';

/** A log as lines of text, however it is stored. */
export interface OpenLog {
  /** Its start, which is all of it if that is short. */
  head: Buffer;
  /** All of it, from the start. A chunk is only valid until the next is asked for. */
  chunks: AsyncIterable<Buffer>;
  /** What the number of a line stands for in the file, and how many lines were put before the file's own. */
  unit: 'line' | 'record' | 'row';
  addedLines: number;
  /** For a log that is not read to its end. */
  close(): Promise<void>;
}

const HEAD_BYTES = 1 << 18;

const PACKINGS: [name: string, start: string][] = [
  ['zip', '504b0304'],
  ['zstd', '28b52ffd'],
  ['bzip2', '425a68'],
  ['xz', 'fd377a585a'],
];

export const packingOf = (head: Buffer): string | undefined =>
  head.toString('latin1', 257, 262) === 'ustar'
    ? 'tar'
    : PACKINGS.find(([, start]) => head.toString('hex', 0, 5).startsWith(start))?.[0];

async function peek(source: AsyncGenerator<Uint8Array>): Promise<Pick<OpenLog, 'head' | 'chunks' | 'close'>> {
  const pieces: Buffer[] = [];
  for (let length = 0; length < HEAD_BYTES; length += pieces.at(-1)!.length) {
    const next = await source.next();
    if (next.done) break;
    pieces.push(Buffer.from(next.value));
  }
  const start = Buffer.concat(pieces);
  const close = async (): Promise<void> => {
    await source.return(undefined);
  };
  async function* chunks(): AsyncGenerator<Buffer> {
    try {
      yield start;
      for await (const chunk of source) yield Buffer.from(chunk.buffer, chunk.byteOffset, chunk.length);
    } finally {
      await close();
    }
  }
  return { head: start.subarray(0, HEAD_BYTES), chunks: chunks(), close };
}

async function* fromUtf16(chunks: AsyncIterable<Buffer>, path: string): AsyncGenerator<Buffer> {
  for await (const text of decodeText(chunks, path)) yield Buffer.from(text);
}

async function* withNewlines(chunks: AsyncIterable<Buffer>): AsyncGenerator<Uint8Array> {
  for await (const chunk of chunks) yield chunk.map((byte) => (byte === 13 ? 10 : byte));
}

export async function openLog(
  path: string,
  database: Database,
  mapped: FieldMap,
  onProgress: (share: number) => void = () => {},
): Promise<OpenLog> {
  let log = await peek(readBytes(path, Infinity, onProgress));
  if (isParquet(log.head)) {
    await log.close();
    return { ...(await peek(parquetLines(path, database, mapped, onProgress))), unit: 'row', addedLines: 1 };
  }
  if (/^(fffe|feff|00[2-7].00[2-7].|[2-7].00[2-7].00)/.test(log.head.toString('hex', 0, 4))) {
    log = await peek(fromUtf16(log.chunks, path));
  }
  if (log.head.includes('\r') && !log.head.includes('\n')) log = await peek(withNewlines(log.chunks));
  if (!isJsonDocument(log.head.toString('utf8', 0, 1000))) return { ...log, unit: 'line', addedLines: 0 };
  return { ...(await peek(jsonRecords(log.chunks))), unit: 'record', addedLines: 0 };
}
