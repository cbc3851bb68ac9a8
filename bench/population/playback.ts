import { sumOf } from '../../packages/player/src/scheduler/ranges.js';
import type { View, ViewOptions } from '../../packages/simulator/src/viewer.js';
import { RENDITIONS, SEGMENT_SECONDS } from '@multihome/fixtures/test-media.js';

/** All that a client is given for one view. `servers` are in the manifest's order. */
export type Setting = Required<
  Pick<ViewOptions, 'servers' | 'rates' | 'durationMs' | 'segmentMs' | 'bufferTargetMs' | 'stepMs'>
> &
  Pick<ViewOptions, 'line' | 'trace' | 'onRequest' | 'prefer' | 'stallMs'>;

export interface Playback extends Pick<View, 'startMs' | 'freezes' | 'frozenMs' | 'sentBytes' | 'requests'> {
  segments: { rate: number }[];
}

/** The stream and the buffer of the stress benchmark. Rates are in bytes a millisecond. */
const LADDER = RENDITIONS.map(({ bytesPerSecond }) => bytesPerSecond / 1000).toReversed();
export const TOP_RATE = LADDER.at(-1)!;
export const SEGMENT_MS = SEGMENT_SECONDS * 1000;

export const streamSetting = (
  renditions: number,
): Pick<Setting, 'rates' | 'segmentMs' | 'bufferTargetMs'> => ({
  rates: LADDER.slice(-renditions),
  segmentMs: SEGMENT_MS,
  bufferTargetMs: 16_000,
});

export const megabits = (bytesPerMs: number): number => (bytesPerMs * 8) / 1000;

/** A view that never starts counts as one that froze. */
export const froze = ({ freezes, startMs }: Playback): boolean => freezes > 0 || startMs === Infinity;

export const playedMs = ({ startMs, frozenMs }: Playback, durationMs: number): number =>
  Math.max(0, durationMs - startMs - frozenMs);

/** The bytes of the video that was shown, which leaves out what is still in the buffer. */
export function shownBytes(playback: Playback, durationMs: number): number {
  const untilMs = playedMs(playback, durationMs);
  return sumOf(
    [...playback.segments.entries()],
    ([index, { rate }]) => rate * Math.max(0, Math.min(SEGMENT_MS, untilMs - index * SEGMENT_MS)),
  );
}

export const backupShare = ({ sentBytes }: Pick<Playback, 'sentBytes'>): number =>
  1 - sentBytes[0]! / sumOf(sentBytes, (bytes) => bytes) || 0;
