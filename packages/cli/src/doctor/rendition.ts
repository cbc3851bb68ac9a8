import type { StreamFile } from '@multihome/player/addresses/stream-file.js';
import { fetchAll } from './listing.js';
import { SAMPLE_BYTES, checkMedia, isSameFile } from './media.js';
import type { Fetched, Visit } from './visit.js';

/** What a server can do for the others, from most to least. */
export type Role = 'shares-segments' | 'whole-segments' | 'whole-view';

/** Segment numbers, both ends included. */
export interface Span {
  first: number;
  last: number;
}

/** A segment and what is needed to play it. A file that lies on no server is left out. */
export interface Listed {
  file: StreamFile | undefined;
  host: string;
  init?: StreamFile;
  key?: StreamFile;
}

/** One rendition on the servers that have it, whatever its format. Every server's segments go by the same numbers. */
export interface Rendition {
  name: string;
  nameOf(this: void, file: StreamFile): string;
  /** Audio or video. Subtitles and thumbnails are only fetched. */
  isPlayed: boolean;
  isLive: boolean;
  needsRanges: boolean;
  spans: Map<Visit, Span>;
  segmentAt(number: number): Listed | undefined;
}

/** A player starts about this many segments before the last of a live stream. */
const LIVE_EDGE_SEGMENTS = 2;
/** Playlists that are fetched a moment apart may differ by one. */
const TOLERATED_LAG_SEGMENTS = 1;

/** The one that most of the others agree with; among equals, the best ranked. */
function commonest<T>(items: T[], agree: (a: T, b: T) => boolean): T | undefined {
  const votes = items.map((item) => items.filter((other) => agree(item, other)).length);
  return items[votes.indexOf(Math.max(...votes))];
}

/** Checks each server's answer for one file, and compares them. Returns the role that it allows each. */
export async function compareMedia(copies: Fetched[], needsRanges: boolean): Promise<Map<Visit, Role>> {
  const samples = await Promise.all(copies.map((copy) => checkMedia(copy, needsRanges)));
  const sampled = copies.flatMap((copy, index) => (samples[index] ? { ...copy, ...samples[index] } : []));
  const model = commonest(sampled, isSameFile);
  const roles = new Map<Visit, Role>();
  for (const item of sampled) {
    const isSame = !model || isSameFile(item, model);
    roles.set(item.visit, isSame && item.isSplittable ? 'shares-segments' : 'whole-segments');
    if (isSame) continue;
    const isOtherSize = item.sizeBytes && model.sizeBytes && item.sizeBytes !== model.sizeBytes;
    const how = isOtherSize
      ? `${item.sizeBytes} bytes against ${model.sizeBytes}`
      : 'its bytes are not the same';
    // The player sees that two lengths differ, and joins nothing. It may not see that bytes do.
    const severity = isOtherSize && !needsRanges ? 'warning' : 'error';
    item.visit.findings.add(
      'bytes-differ',
      `Its ${item.name} is not ${model.visit.server.id}'s: ${how}.`,
      severity,
    );
  }
  return roles;
}

/** Compares what the servers list, and groups them by the segment that each is asked for. */
function chooseSegments({ spans, isLive, name }: Rendition): Map<number, Visit[]> {
  const entries = [...spans];
  const [modelVisit, model] =
    (isLive ? entries.toSorted(([, a], [, b]) => b.last - a.last) : entries)[0] ?? [];
  const chosen = new Map<number, Visit[]>();
  if (!modelVisit || !model) return chosen;
  const choose = ({ first, last }: Span): number =>
    isLive ? Math.max(first, last - LIVE_EDGE_SEGMENTS) : first;
  const shared = choose(model);
  for (const [visit, span] of spans) {
    const other = modelVisit.server.id;
    const lag = model.last - span.last;
    if (isLive && lag > TOLERATED_LAG_SEGMENTS)
      visit.findings.add('live-lag', `Its ${name} is ${lag} segments behind ${other}'s.`);
    else if (!isLive && (span.first !== model.first || span.last !== model.last))
      visit.findings.add('playlists-differ', `Its ${name} lists other segments than ${other}'s.`);
    const number = span.first <= shared && shared <= span.last ? shared : choose(span);
    chosen.set(number, [...(chosen.get(number) ?? []), visit]);
  }
  return chosen;
}

/** The servers that have another key than the first, and whose segments the player therefore cannot mix in. */
function otherlyKeyed([model, ...keys]: Fetched[]): Visit[] {
  const others = keys.filter(({ answer }) => !model?.answer.body.equals(answer.body));
  for (const { visit, name } of others)
    visit.findings.add('bytes-differ', `Its key ${name} is not ${model?.visit.server.id}'s.`, 'warning');
  return others.map(({ visit }) => visit);
}

/** Fetches one segment, with its key and init section, from every server. Returns the role that it allows each. */
export async function checkRendition(rendition: Rendition): Promise<Map<Visit, Role>> {
  const { name, nameOf, isPlayed, needsRanges } = rendition;
  const roles = new Map<Visit, Role>();
  for (const [number, visits] of chooseSegments(rendition)) {
    const { file, host, init, key } = rendition.segmentAt(number) ?? {};
    const fetchFrom = async (some: Visit[], wanted: StreamFile | undefined): Promise<Fetched[]> =>
      wanted ? fetchAll(some, wanted, nameOf(wanted), SAMPLE_BYTES) : [];
    if (!file) {
      const problem = `${name} points to ${host} on every server. Those files cannot fail over, and were not checked.`;
      for (const { findings } of visits) findings.add('foreign-url', problem);
      continue;
    }
    await fetchFrom(visits, init);
    const strangers = otherlyKeyed(await fetchFrom(visits, key));
    const copies = await fetchFrom(
      visits.filter((visit) => !strangers.includes(visit)),
      file,
    );
    if (isPlayed) for (const [visit, role] of await compareMedia(copies, needsRanges)) roles.set(visit, role);
  }
  return roles;
}
