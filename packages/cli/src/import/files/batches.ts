import type { Batch } from '../lines/scanner.js';

const BATCH_BYTES = 1 << 20;
/** Of a longer line, only this much is kept: enough for it to be reported. */
const MAX_LINE_BYTES = 1 << 18;
const NEWLINE = 10;

/** A W3C log may change its columns part-way, as when files are joined. */
function lastHeaderIn(bytes: Buffer): string | undefined {
  let header: string | undefined;
  // A search for one byte is many times faster than one for several.
  for (let at = bytes.indexOf(35); at >= 0; at = bytes.indexOf(35, at + 1)) {
    if (at > 0 && bytes[at - 1] !== NEWLINE) continue;
    const end = bytes.indexOf(NEWLINE, at);
    const line = bytes.toString('utf8', at, end < 0 ? undefined : end);
    if (line.startsWith('#Fields:')) header = line;
  }
  return header;
}

/** Cuts a log at the ends of lines. Each batch has memory of its own, which can be handed to another thread. */
export async function* batchesOf(chunks: AsyncIterable<Buffer>, header?: string): AsyncGenerator<Batch> {
  let buffer = Buffer.allocUnsafeSlow(BATCH_BYTES);
  let length = 0;
  for await (const chunk of chunks) {
    for (let done = 0; done < chunk.length;) {
      const copied = chunk.copy(buffer, length, done);
      done += copied;
      length += copied;
      if (length < BATCH_BYTES) break;
      const end = buffer.lastIndexOf(NEWLINE) + 1;
      if (end === 0) {
        length = MAX_LINE_BYTES;
        continue;
      }
      const batch = { bytes: buffer.subarray(0, end), header };
      header = lastHeaderIn(batch.bytes) ?? header;
      const next = Buffer.allocUnsafeSlow(BATCH_BYTES);
      length = buffer.copy(next, 0, end);
      buffer = next;
      yield batch;
    }
  }
  if (length > 0) yield { bytes: buffer.subarray(0, length), header };
}
