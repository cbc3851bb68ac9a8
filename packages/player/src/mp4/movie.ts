import type { Section } from './samples.js';
import type { Track } from './tracks.js';

export interface Movie {
  /** Video first. */
  readonly tracks: Track[];
  readonly durationSeconds: number;
  /** On average, for reading ahead to where no table has been seen yet. */
  readonly bytesPerSecond: number;
  /** The sections up to the file's end, from one that begins at about `seconds` or earlier. */
  sectionsFrom(seconds: number, signal: AbortSignal): AsyncGenerator<Section, undefined>;
}
