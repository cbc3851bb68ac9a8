import { open, type FileHandle } from 'node:fs/promises';
import { pipeline } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { MultihomeError } from '@multihome/manifest';
import { decodeText } from '@multihome/optimizer';
import { fileError } from './file-error.js';

const CHUNK_BYTES = 1 << 20;

/** Reads in order and never seeks, so that a pipe works too. */
async function* chunksOf(file: FileHandle, onRead: (totalBytes: number) => void): AsyncGenerator<Buffer> {
  const buffer = Buffer.alloc(CHUNK_BYTES);
  let total = 0;
  for (;;) {
    const { bytesRead } = await file.read(buffer, 0, CHUNK_BYTES, null);
    if (bytesRead === 0) return;
    total += bytesRead;
    onRead(total);
    yield buffer.subarray(0, bytesRead);
  }
}

async function* unpacked(chunks: AsyncGenerator<Buffer>): AsyncGenerator<Buffer> {
  const first = await chunks.next();
  if (first.done) return;
  if (first.value[0] !== 0x1f || first.value[1] !== 0x8b) {
    yield first.value;
    return yield* chunks;
  }
  // zlib works in the background, so it needs copies that the next read leaves alone.
  const copies = (async function* (): AsyncGenerator<Buffer> {
    yield Buffer.from(first.value);
    for await (const chunk of chunks) yield Buffer.from(chunk);
  })();
  // A failure anywhere in the pipeline also ends this iteration, so the callback has nothing to do.
  yield* pipeline(copies, createGunzip({ chunkSize: 1 << 16 }), () => {});
}

/**
 * A file's bytes as they are read, unpacked if it is gzip. A chunk is only valid until the next is asked for.
 * `maxMB` holds both before and after unpacking.
 */
export async function* readBytes(
  path: string,
  maxMB: number,
  onProgress?: (share: number) => void,
): AsyncGenerator<Uint8Array> {
  const checkSize = (bytes: number): void => {
    if (bytes > maxMB * 1e6)
      throw new MultihomeError('too-large', `${path} is over the limit of ${maxMB} MB.`);
  };
  let file: FileHandle | undefined;
  try {
    file = await open(path);
    const { size } = await file.stat();
    checkSize(size);
    let total = 0;
    for await (const chunk of unpacked(chunksOf(file, (read) => size > 0 && onProgress?.(read / size)))) {
      total += chunk.length;
      checkSize(total);
      yield chunk;
    }
  } catch (error) {
    throw fileError('read', path, error);
  } finally {
    await file?.close();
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
