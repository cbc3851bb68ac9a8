import type { ByteRange, Piece } from '../scheduler/protocol.js';

/** What one response has brought so far. */
export interface Body {
  /** The offset in the file of the first chunk. */
  start: number;
  chunks: Uint8Array[];
}

/** Each range is asked for this much early, so that two servers' bytes can be compared where they meet. */
export const SEAM_BYTES = 64;

/** Calls back with the parts of a body that lie in `range`, each with its offset in the file. */
function eachSlice(
  { start, chunks }: Body,
  range: ByteRange,
  use: (slice: Uint8Array, at: number) => void,
): void {
  let offset = start;
  for (const chunk of chunks) {
    const from = Math.max(range.start, offset);
    const to = Math.min(range.end, offset + chunk.length);
    if (from < to) use(chunk.subarray(from - offset, to - offset), from);
    offset += chunk.length;
  }
}

/**
 * Copies the pieces into one buffer of exactly their size, which can be transferred to a worker.
 * Returns nothing if two of them disagree where they meet: they are then parts of different files.
 */
export function joinPieces(pieces: Piece[], bodyOf: (transfer: number) => Body): ArrayBuffer | undefined {
  const origin = pieces[0]?.start ?? 0;
  const file = new Uint8Array((pieces[pieces.length - 1]?.end ?? 0) - origin);
  let agree = true;
  for (const piece of pieces) {
    const body = bodyOf(piece.transfer);
    const seam = { start: Math.max(origin, piece.start - SEAM_BYTES), end: piece.start };
    eachSlice(
      body,
      seam,
      (slice, at) => (agree &&= slice.every((byte, index) => byte === file[at - origin + index])),
    );
    eachSlice(body, piece, (slice, at) => file.set(slice, at - origin));
  }
  return agree ? file.buffer : undefined;
}

export function textOf(chunks: Uint8Array[]): string {
  const decoder = new TextDecoder();
  return chunks.map((chunk) => decoder.decode(chunk, { stream: true })).join('') + decoder.decode();
}
