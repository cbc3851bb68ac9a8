import { childrenOf, parse, type Bytes } from './boxes.js';
import type { Track } from './tracks.js';

/** A place in a fragmented file from which boxes can be read. Its time is a hint that reading confirms. */
export interface Landmark {
  offset: number;
  seconds: number;
  /** Each track's decoding time there, if the file has been read up to it. */
  ticks?: number[];
}

/** Closer ones would save nothing, and some files have a fragment for every frame. */
const SPACING_SECONDS = 1;

/** What is known of where a fragmented file keeps which time: from `sidx`, from `mfra` and from reading it. */
export class Landmarks {
  /** In file order. */
  private readonly marks: Landmark[];

  constructor(readonly first: Landmark) {
    this.marks = [first];
  }

  /** The last at or before a time, and the one after it. */
  around(seconds: number): [Landmark, Landmark | undefined] {
    const index = this.lastWhere((mark) => mark.seconds <= seconds);
    return [this.marks[index]!, this.marks[index + 1]];
  }

  add(mark: Landmark): void {
    const index = this.lastWhere(({ offset }) => offset <= mark.offset);
    const isApart =
      mark.seconds >= this.marks[index]!.seconds + SPACING_SECONDS &&
      mark.seconds < (this.marks[index + 1]?.seconds ?? Infinity);
    if (isApart && mark.offset > this.marks[index]!.offset) this.marks.splice(index + 1, 0, mark);
  }

  /** Takes in a `sidx` box that ends at `offset`. Returns the end of what it lists, if that is several parts. */
  addSegmentIndex(bytes: Bytes, offset: number, tracks: Track[]): Landmark | undefined {
    const sidx = parse('sidx', bytes);
    const track = tracks.find(({ id }) => id === sidx.reference_ID);
    if (!track || !sidx.timescale) return undefined;
    let seconds = sidx.earliest_presentation_time / sidx.timescale + track.shiftSeconds;
    offset += sidx.first_offset;
    for (const reference of sidx.references) {
      if (track === tracks[0]) this.add({ offset, seconds });
      offset += reference.referenced_size;
      seconds += reference.subsegment_duration / sidx.timescale;
    }
    return sidx.references.length > 1 ? { offset, seconds } : undefined;
  }

  /** Takes in an `mfra` box. Returns whether it lists the track. */
  addRandomAccess(mfra: Bytes, { id, timescale, shiftSeconds }: Track): boolean {
    const tables = childrenOf(mfra, 'tfra').map((bytes) => parse('tfra', bytes));
    const entries = tables.find((table) => table.track_ID === id)?.entries ?? [];
    for (const entry of entries)
      this.add({ offset: entry.moof_offset, seconds: entry.time / timescale + shiftSeconds });
    return entries.length > 0;
  }

  private lastWhere(holds: (mark: Landmark) => boolean): number {
    let [low, high] = [0, this.marks.length - 1];
    while (low < high) {
      const middle = (low + high + 1) >>> 1;
      if (holds(this.marks[middle]!)) low = middle;
      else high = middle - 1;
    }
    return low;
  }
}
