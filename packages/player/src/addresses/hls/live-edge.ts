import type { M3u8 } from './m3u8.js';

/** A live playlist must change every 1.5 target durations (RFC 8216, 6.2.1). */
const STUCK_DURATIONS = 1.5;
const PARTS_PER_STEP = 1000;

/** The number of whole segments that there have been, with the parts of the next as a fraction. */
export function edgeOf({ segments, firstSequence, lines }: M3u8, offset: number): number {
  const last = segments[segments.length - 1];
  if (!last || last.file) return (last ? last.sequence + 1 : firstSequence) + offset;
  const made = last.parts.filter(({ line }) => lines[line]?.startsWith('#EXT-X-PART'));
  return last.sequence + offset + made.length / PARTS_PER_STEP;
}

/** The edge that a blocking reload asks the answer to have reached. */
function awaitedEdge(playerPairs: string[]): number {
  const directives = new URLSearchParams(playerPairs.join('&'));
  const part = directives.get('_HLS_part');
  return Number(directives.get('_HLS_msn') ?? -Infinity) + (part ? (Number(part) + 1) / PARTS_PER_STEP : 1);
}

/** How far a live playlist has got, and when it last moved. */
export class LiveEdge {
  private edge = -Infinity;
  private movedAtMs = 0;

  /** It has gone back, stood still, or come without what the request waited for. */
  isOutOfDate(edge: number, targetSeconds: number, playerPairs: string[], nowMs: number): boolean {
    const isStuck = edge === this.edge && nowMs - this.movedAtMs > STUCK_DURATIONS * targetSeconds * 1000;
    return isStuck || edge < this.edge || edge < awaitedEdge(playerPairs);
  }

  /** The player has been shown this edge. It may lie behind the last, as when an encoder has started again. */
  show(edge: number, nowMs: number): void {
    if (edge !== this.edge) this.movedAtMs = nowMs;
    this.edge = edge;
  }
}
