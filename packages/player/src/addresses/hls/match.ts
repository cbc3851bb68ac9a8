import { fileNameOf } from '../url.js';
import type { Member, Segment } from './m3u8.js';

/** What makes a member the same one on two servers. Group and pathway names are each server's own. */
const TELLING = [
  'BANDWIDTH',
  'RESOLUTION',
  'CODECS',
  'VIDEO-RANGE',
  'TYPE',
  'NAME',
  'LANGUAGE',
  'CHANNELS',
  'DATA-ID',
];
/** Packagers round times and lengths differently, but by less than this. */
const ROUNDING_MS = 60;

export const descriptionOf = ({ tag, attributes }: Member): string =>
  tag === 'DATERANGE'
    ? `${tag} ${attributes['ID']}`
    : [tag, ...TELLING.map((name) => attributes[name])].join();

/** Gives each member a key that its counterpart on another server has too. Lookalikes are told apart by group and order. */
export function keyedMembers(members: Member[]): [string, Member][] {
  const groupOf = ({ attributes }: Member): string => attributes['GROUP-ID'] ?? attributes['AUDIO'] ?? '';
  const counts = new Map<string, number>();
  return [...members]
    .sort((a, b) => groupOf(a).localeCompare(groupOf(b)))
    .map((member) => {
      const description = descriptionOf(member);
      const count = counts.get(description) ?? 0;
      counts.set(description, count + 1);
      return [`${description} ${count}`, member];
    });
}

/** An IV that is not written down is the segment's own number. */
const cipherOf = ({ key, sequence }: Segment): string | undefined =>
  key &&
  `${key.method} ${key.iv?.toLowerCase().replace(/^0x0*/, '') ?? (sequence ? sequence.toString(16) : '')}`;

/** Whether one can be fetched in place of the other, and be decrypted and parsed with what the player holds. */
function isInterchangeable(a: Segment, b: Segment): boolean {
  if (cipherOf(a) !== cipherOf(b) || !a.init !== !b.init) return false;
  if (!a.file || !b.file) return true;
  return a.range === b.range && Math.abs(a.seconds - b.seconds) * 1000 < ROUNDING_MS;
}

/** Segments by a name, leaving out any name that two of them share. */
function uniqueBy(
  segments: Iterable<[number, Segment]>,
  nameOf: (uri: string) => string,
): Map<string, number> {
  const numbers = new Map<string, number>();
  const repeated = new Set<string>();
  for (const [number, { file, range }] of segments) {
    if (!file) continue;
    const name = `${nameOf(file.uri)} ${range}`;
    if (numbers.has(name)) repeated.add(name);
    numbers.set(name, number);
  }
  for (const name of repeated) numbers.delete(name);
  return numbers;
}

type Known = ReadonlyMap<number, Segment>;

function offsetByName(
  known: Known,
  segments: Segment[],
  nameOf: (uri: string) => string,
): number | undefined {
  const ours = uniqueBy(known, nameOf);
  const theirs = uniqueBy(
    segments.map((segment) => [segment.sequence, segment]),
    nameOf,
  );
  for (const [name, sequence] of theirs) {
    const number = ours.get(name);
    if (number !== undefined) return number - sequence;
  }
  return undefined;
}

/** Goes by the last known segment, and counts on from it in equal steps if the playlist lies beyond. */
function offsetByTime(known: Known, segments: Segment[], toleranceMs: number): number | undefined {
  const [number, anchor] = [...known].filter(([, { file }]) => file).pop() ?? [];
  if (number === undefined || !anchor) return undefined;
  const distanceMs = ({ timeMs }: Segment): number => Math.abs(timeMs - anchor.timeMs);
  const nearest = segments.reduce((best, segment) =>
    distanceMs(segment) < distanceMs(best) ? segment : best,
  );
  const lengthMs = anchor.seconds * 1000;
  const steps = Math.round((nearest.timeMs - anchor.timeMs) / lengthMs);
  const errorMs = Math.abs(anchor.timeMs + steps * lengthMs - nearest.timeMs);
  return errorMs < Math.min(toleranceMs, lengthMs / 3) ? number + steps - nearest.sequence : undefined;
}

/** Numbers alone are trusted only where nothing better is given, and they put the playlists side by side. */
function offsetByNumber(known: Known, segments: Segment[], likely: number): number | undefined {
  const meets = segments.some(({ sequence }) =>
    [-1, 0, 1].some((step) => known.has(sequence + likely + step)),
  );
  const hasTimes = (list: Segment[]): boolean => list.some(({ timeMs }) => timeMs > 0);
  return meets && !(hasTimes(segments) && hasTimes([...known.values()])) ? likely : undefined;
}

/**
 * What to add to a server's sequence numbers to get the known ones. Nothing if the two cannot be matched.
 *
 * @param areWhole Both are complete recordings, so they must have the same segments from first to last.
 * @param likely The offset in this server's other playlists.
 */
export function findOffset(
  known: Known,
  segments: Segment[],
  areWhole: boolean,
  likely: number,
): number | undefined {
  const [first] = segments;
  const [firstNumber] = known.keys();
  if (!first || firstNumber === undefined) return undefined;
  const byEnds = known.size === segments.length ? firstNumber - first.sequence : undefined;
  const offset =
    (areWhole ? byEnds : undefined) ??
    offsetByTime(known, segments, ROUNDING_MS) ??
    offsetByName(known, segments, fileNameOf) ??
    offsetByName(known, segments, (uri) => uri) ??
    offsetByTime(known, segments, Infinity) ??
    (areWhole ? undefined : offsetByNumber(known, segments, likely));
  if (offset === undefined) return undefined;
  const agrees = (segment: Segment): boolean => {
    const ours = known.get(segment.sequence + offset);
    return !ours || isInterchangeable(ours, segment);
  };
  return segments.every(agrees) ? offset : undefined;
}
