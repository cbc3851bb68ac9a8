import type { Piece } from '../scheduler/protocol.js';

/** What one response has brought so far. */
export interface Body {
  /** The offset in the file of the first chunk. */
  start: number;
  chunks: Uint8Array[];
}

/** Copies the pieces into one buffer of exactly their size, which can be transferred to a worker. */
export function joinPieces(pieces: Piece[], bodyOf: (transfer: number) => Body): ArrayBuffer {
  const origin = pieces[0]?.start ?? 0;
  const file = new Uint8Array((pieces[pieces.length - 1]?.end ?? 0) - origin);
  for (const { transfer, start, end } of pieces) {
    const body = bodyOf(transfer);
    let offset = body.start;
    for (const chunk of body.chunks) {
      const from = Math.max(start, offset);
      const to = Math.min(end, offset + chunk.length);
      if (from < to) file.set(chunk.subarray(from - offset, to - offset), from - origin);
      offset += chunk.length;
    }
  }
  return file.buffer;
}
