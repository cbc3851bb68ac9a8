import { createReadStream } from 'node:fs';
import { stat } from 'node:fs/promises';
import { pipeline } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { MultihomeError } from '@multihome/manifest';
import { decodeText } from '@multihome/optimizer';
import { fileError } from './file-error.js';

const CHUNK_BYTES = 1 << 20;

/** A file's bytes as they are read, unpacked if it is gzip. `maxMB` holds both before and after unpacking. */
export async function* readBytes(
  path: string,
  maxMB: number,
  onProgress?: (share: number) => void,
): AsyncGenerator<Uint8Array> {
  const checkSize = (bytes: number): void => {
    if (bytes > maxMB * 1e6)
      throw new MultihomeError('too-large', `${path} is over the limit of ${maxMB} MB.`);
  };
  try {
    const { size } = await stat(path);
    checkSize(size);
    const file = createReadStream(path, { highWaterMark: CHUNK_BYTES });
    try {
      // Peeking, not seeking, so that a pipe works too.
      const chunks = file[Symbol.asyncIterator]() as AsyncIterableIterator<Buffer>;
      const first = await chunks.next();
      if (first.done) return;
      const raw = (async function* (): AsyncGenerator<Buffer> {
        yield first.value;
        yield* chunks;
      })();
      const isGzip = first.value[0] === 0x1f && first.value[1] === 0x8b;
      // A failure anywhere in the pipeline also ends the loop below, so the callback has nothing to do.
      const source = isGzip ? pipeline(raw, createGunzip({ chunkSize: CHUNK_BYTES }), () => {}) : raw;
      let total = 0;
      for await (const chunk of source as AsyncIterable<Buffer>) {
        checkSize((total += chunk.length));
        if (size > 0) onProgress?.(file.bytesRead / size);
        yield chunk;
      }
    } finally {
      file.destroy();
    }
  } catch (error) {
    throw fileError('read', path, error);
  }
}

export async function readText(
  path: string,
  maxMB: number,
  warn?: (message: string) => void,
): Promise<string> {
  const pieces: string[] = [];
  for await (const piece of decodeText(readBytes(path, maxMB), path, warn)) pieces.push(piece);
  return pieces.join('').replace(/^\uFEFF+/, '');
}
