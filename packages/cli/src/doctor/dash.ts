import type { DashCatalogue } from '@multihome/player/addresses/dash/catalogue.js';
import { secondsOf } from '@multihome/player/addresses/dash/mpd.js';
import type { FileName, Representation } from '@multihome/player/addresses/dash/representation.js';
import type { Track } from '@multihome/player/addresses/dash/track.js';
import type { StreamFile } from '@multihome/player/addresses/stream-file.js';
import { namerOf } from './listing.js';
import type { Listed, Rendition, Span } from './rendition.js';
import type { Visit } from './visit.js';

/** The numbers of its segments that exist by now. Nothing for a live period that has yet to begin. */
function spanOf(representation: Representation, nowMs: number): Span | undefined {
  const { runs, levels, isLive, startNumber } = representation;
  const last = runs.at(-1);
  if (!last) return { first: startNumber, last: startNumber };
  let { count } = last;
  if (count === Infinity && isLive) {
    const [, , period, root] = levels;
    const clockMs = nowMs - Date.parse(root?.attributes['availabilityStartTime'] ?? '');
    const seconds = clockMs / 1000 - secondsOf(period?.attributes['start']);
    const offset = last.time && last.time - Number(representation.setting('presentationTimeOffset') ?? 0);
    count = Math.floor((seconds * Number(representation.setting('timescale') ?? 1) - offset) / last.duration);
  }
  return count > 0 ? { first: startNumber, last: last.number + count - 1 } : undefined;
}

function valuesOf({ runs }: Representation, number: number): FileName['values'] {
  const run = runs.findLast((each) => each.number <= number);
  return run ? { Number: number, Time: run.time + (number - run.number) * run.duration } : {};
}

function renditionOf(
  catalogue: DashCatalogue,
  track: Track,
  visits: Visit[],
  nameOf: Rendition['nameOf'],
): Rendition | undefined {
  const nowMs = Date.now();
  const copies = visits.flatMap((visit) => {
    const own = track.on(visit.index);
    const span = own && spanOf(own.representation, nowMs);
    if (!own || !span) return [];
    return { visit, ...own, first: span.first + own.offset, last: span.last + own.offset };
  });
  const [model] = copies;
  if (!model) return undefined;
  const { representation } = model;
  const name = `representation ${representation.constants['RepresentationID']}`;
  for (const { index, findings } of visits)
    if (!track.on(index))
      findings.add('playlists-differ', `It has nothing to match ${model.visit.server.id}'s ${name}.`);

  const segmentAt = (number: number): Listed => {
    const holder = copies.find(({ first, last }) => first <= number && number <= last) ?? model;
    const values = { ...valuesOf(holder.representation, number - holder.offset), Number: number };
    const addressOf = (kind: FileName['kind']): string =>
      track.addressOn(holder.visit.index, { kind, values })?.url ?? '';
    const [address, initAddress] = [addressOf('media'), addressOf('init')];
    // The catalogue disowns a file that lies on no server.
    const fileOf = (kind: FileName['kind'], url: string): StreamFile | undefined =>
      catalogue.find(url) && track.fileOf({ kind, values }, url);
    const hasInit = representation.referenceTo({ kind: 'init', values });
    return {
      file: fileOf('media', address),
      host: URL.canParse(address) ? new URL(address).host : 'an invalid address',
      init: hasInit ? fileOf('init', initAddress) : undefined,
    };
  };
  const isPlayed = /^(video|audio)\//.test(representation.description);
  const hasRanges = representation.listed.some(({ attributes }) => attributes['mediaRange']);
  return {
    name,
    nameOf,
    isPlayed,
    isLive: representation.isLive,
    needsRanges: hasRanges || representation.setting('indexRange') !== undefined,
    spans: new Map(copies.map(({ visit, first, last }) => [visit, { first, last }])),
    segmentAt,
  };
}

/** Every representation of a recording. Of a live stream, those of the latest period that has begun. */
export function dashRenditions(catalogue: DashCatalogue, visits: Visit[]): Rendition[] {
  const { entry } = catalogue;
  const nameOf = namerOf(entry, entry.tracks.size);
  const found = [...entry.tracks.values()].flatMap((track) => {
    const rendition = renditionOf(catalogue, track, visits, nameOf);
    return rendition ? { rendition, period: track.period } : [];
  });
  const latest = found.at(-1)?.period;
  return found.flatMap(({ rendition, period }) => (!rendition.isLive || period === latest ? rendition : []));
}
