import type { Listing, Reading, StreamFile } from '@multihome/player/addresses/stream-file.js';
import { fileNameOf } from '@multihome/player/addresses/url.js';
import type { Fetched, Visit } from './visit.js';

/** Room for a day of one-second segments. */
export const LISTING_BYTES = 16 << 20;

export const shortNameOf = ({ path }: StreamFile): string => fileNameOf(path) || 'the file';

/** Renditions' files often differ only in their folder, so with several that is part of the name. */
export function namerOf(entry: StreamFile, renditions: number): (file: StreamFile) => string {
  const folder = entry.path.replace(/[^/]*$/, '');
  if (renditions < 2) return shortNameOf;
  return ({ path }) => (path.startsWith(folder) ? path.slice(folder.length) : path);
}

export async function fetchAll(
  visits: Visit[],
  file: StreamFile,
  name: string,
  limitBytes: number,
): Promise<Fetched[]> {
  const fetched = await Promise.all(visits.map((visit) => visit.file(file, name, limitBytes)));
  return fetched.filter((each) => each !== undefined);
}

/** Has the player's own code read each copy of a playlist or an MPD, best server first. Returns those that match. */
export function readCopies(listing: Listing, copies: Fetched[]): Map<Visit, Reading> {
  const readings = new Map<Visit, Reading>();
  for (const { visit, address, name, answer } of copies) {
    const from = {
      server: visit.index,
      askedUrl: address,
      finalUrl: answer.url,
      redirected: !!answer.isRedirected,
      signedPairs: [],
    };
    const reading = listing.read(new TextDecoder().decode(answer.body), from, [], 0);
    const [model] = readings.keys();
    if (!reading) {
      visit.findings.add('playlists-differ', `Its ${name} cannot be matched with ${model?.server.id}'s.`);
    } else if (reading.doubt && !reading.doubt.includes('out-of-date')) {
      visit.findings.add('wrong-content', `${name} is ${reading.doubt}.`);
    } else {
      // The others are matched with the copy that a player would have been shown.
      if (!model) reading.show();
      readings.set(visit, reading);
    }
  }
  return readings;
}
