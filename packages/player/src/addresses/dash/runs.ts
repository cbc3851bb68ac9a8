import { childrenOf, type XmlElement } from './xml.js';

/** Segments of one length that follow each other. Times are in the representation's own units. */
export interface Run {
  time: number;
  duration: number;
  /** Infinity for a run that lasts as long as its period. */
  count: number;
  /** That of its first segment. */
  number: number;
}

/** Times since 1970 in tenths of a microsecond are too large to be held exactly. */
const PRECISION = 2 ** -48;

const endOfRun = ({ time, duration, count }: Run): number => time + duration * count;

/** The same segments give the same runs, however the timeline groups them. */
export function runsOfTimeline(timeline: XmlElement, startNumber: number): Run[] {
  const runs: Run[] = [];
  const entries = childrenOf(timeline, 'S');
  for (const [index, { attributes }] of entries.entries()) {
    const last = runs[runs.length - 1];
    const time = Number(attributes['t'] ?? (last ? endOfRun(last) : 0));
    const duration = Number(attributes['d']);
    const repeats = Number(attributes['r'] ?? 0);
    const until = Number(entries[index + 1]?.attributes['t'] ?? Infinity);
    const count = repeats < 0 ? Math.ceil((until - time) / duration) : repeats + 1;
    if (last?.duration === duration && endOfRun(last) === time) last.count += count;
    else runs.push({ time, duration, count, number: last ? last.number + last.count : startNumber });
  }
  return runs;
}

/** Where the listed segments end. Infinity where the clock decides that. */
export function endOf(runs: Run[]): number {
  const last = runs[runs.length - 1];
  return last ? endOfRun(last) : Infinity;
}

/** What to add to their numbers to get ours. Nothing if the two have no segment in common. */
export function offsetBetween(ours: Run[], theirs: Run[]): number | undefined {
  if (ours.length + theirs.length === 0) return 0;
  for (const own of ours) {
    for (const other of theirs) {
      const steps = Math.round((other.time - own.time) / own.duration);
      const isInStep = Math.abs(own.time + steps * own.duration - other.time) <= own.time * PRECISION;
      if (isInStep && own.duration === other.duration && steps < own.count && -steps < other.count)
        return own.number + steps - other.number;
    }
  }
  return undefined;
}
