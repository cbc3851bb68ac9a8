import type { ByteRange } from './protocol.js';

export const lengthOf = ({ start, end }: ByteRange): number => end - start;

export function sumOf<T>(items: Iterable<T>, value: (item: T) => number): number {
  let sum = 0;
  for (const item of items) sum += value(item);
  return sum;
}

export const clamp = (value: number, least: number, most: number): number =>
  Math.max(least, Math.min(most, value));

/** The parts of `whole` that no range in `holes` covers, in order. */
export function subtract(whole: ByteRange, holes: readonly ByteRange[]): ByteRange[] {
  const rest: ByteRange[] = [];
  let start = whole.start;
  for (const hole of [...holes].sort((a, b) => a.start - b.start)) {
    if (hole.end <= hole.start || hole.start >= whole.end) continue;
    if (hole.start > start) rest.push({ start, end: hole.start });
    start = Math.max(start, hole.end);
  }
  if (start < whole.end) rest.push({ start, end: whole.end });
  return rest;
}
