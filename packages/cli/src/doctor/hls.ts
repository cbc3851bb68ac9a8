import type { HlsCatalogue } from '@multihome/player/addresses/hls/catalogue.js';
import { parseM3u8, type Reference } from '@multihome/player/addresses/hls/m3u8.js';
import { isListing, type Reading, type StreamFile } from '@multihome/player/addresses/stream-file.js';
import { resolve } from '@multihome/player/addresses/url.js';
import { LISTING_BYTES, fetchAll, namerOf, readCopies, shortNameOf } from './listing.js';
import type { Listed, Rendition } from './rendition.js';
import type { Visit } from './visit.js';

type Traits = Pick<Rendition, 'name' | 'nameOf' | 'isPlayed'>;

/** From each server's copy of a media playlist, as the player would be shown it: in the same numbers and names. */
function renditionOf(catalogue: HlsCatalogue, readings: Map<Visit, Reading>, traits: Traits): Rendition {
  const segments = new Map<number, Listed>();
  const spans: Rendition['spans'] = new Map();
  let isLive = true;
  let needsRanges = false;
  for (const [visit, reading] of readings) {
    const { text, url } = reading.show();
    const list = parseM3u8(text, url);
    const find = (reference: Reference | undefined): StreamFile | undefined =>
      reference && catalogue.find(resolve(reference.uri, url) ?? '', false);
    const numbers: number[] = [];
    let lastLine = 0;
    for (const { sequence, file, init, key, range } of list.segments) {
      if (!file) continue;
      const isGap = list.lines.slice(lastLine, file.line).some((line) => line.startsWith('#EXT-X-GAP'));
      lastLine = file.line;
      if (isGap) continue;
      numbers.push(sequence);
      needsRanges ||= range !== undefined;
      const host = URL.canParse(file.uri, url) ? new URL(file.uri, url).host : 'an invalid address';
      segments.set(sequence, { file: find(file), host, init: find(init), key: find(key) });
    }
    isLive &&= !list.isEnded && !text.includes('#EXT-X-PLAYLIST-TYPE:VOD');
    const [first, last] = [numbers[0], numbers.at(-1)];
    if (first !== undefined && last !== undefined) spans.set(visit, { first, last });
    else visit.findings.add('wrong-content', `${traits.name} lists no segments.`);
  }
  const segmentAt = (number: number): Listed | undefined => [...segments].find(([own]) => own >= number)?.[1];
  return { ...traits, isLive, needsRanges, spans, segmentAt };
}

/** Loads each rendition's playlist from every server that lists it, one rendition at a time. */
export async function* hlsRenditions(
  catalogue: HlsCatalogue,
  entries: Map<Visit, Reading>,
  visits: Visit[],
): AsyncGenerator<Rendition> {
  const { entry } = catalogue;
  const [[model, reading] = []] = entries;
  if (!model || !reading) return;
  const { text, url } = reading.show();
  const list = parseM3u8(text, url);
  if (list.isMedia) {
    yield renditionOf(catalogue, entries, { name: shortNameOf(entry), nameOf: shortNameOf, isPlayed: true });
    return;
  }
  const members = list.members.filter(({ isPlaylist }) => isPlaylist);
  const playlists = new Map(members.map((member) => [resolve(member.uri, url) ?? '', member]));
  const nameOf = namerOf(entry, playlists.size);
  for (const [address, { tag, attributes }] of playlists) {
    const playlist = catalogue.find(address, true);
    if (!playlist || !isListing(playlist)) {
      const problem = `${shortNameOf(entry)} points to a playlist that every server names alike, on another host.`;
      for (const { findings } of visits) findings.add('foreign-url', `${problem} It cannot fail over.`);
      continue;
    }
    const name = nameOf(playlist);
    const holders = visits.filter(({ index }) => playlist.mayBeOn(index));
    for (const { findings } of visits.filter((visit) => !holders.includes(visit)))
      findings.add('playlists-differ', `It has no rendition to match ${model.server.id}'s ${name}.`);
    const readings = readCopies(playlist, await fetchAll(holders, playlist, name, LISTING_BYTES));
    const isPlayed = tag === 'STREAM-INF' || ['AUDIO', 'VIDEO'].includes(attributes['TYPE'] ?? '');
    yield renditionOf(catalogue, readings, { name, nameOf, isPlayed });
  }
}
