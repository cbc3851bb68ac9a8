import type { Movie } from './movie.js';
import { endOf, syncBefore, type Section } from './samples.js';

/** An audio frame overlaps the one before, so that is decoded too. */
const AUDIO_LEAD_SECONDS = 0.05;
/** How far from a time a track's fragment for it is looked for. Only video has to go back to a key frame. */
const REACH_SECONDS = { video: 120, audio: 16 };

export interface Entry {
  sections: AsyncGenerator<Section, undefined>;
  /** For each track, the decoding time of the first sample that is needed. */
  fromSeconds: number[];
}

/** Finds where to begin so that `seconds` can be shown. A fragment need not begin with a key frame. */
export async function seek(movie: Movie, seconds: number, signal: AbortSignal): Promise<Entry> {
  const { tracks } = movie;
  const goals = tracks.map(({ kind }) => seconds - (kind === 'audio' ? AUDIO_LEAD_SECONDS : 0));
  for (let backSeconds = 0; ; backSeconds = 2 * backSeconds + 1) {
    const rest = movie.sectionsFrom(seconds - backSeconds, signal);
    const seen: Section[] = [];
    const found = tracks.map((): number | undefined => undefined);
    const ends = tracks.map(() => -Infinity);
    const isPassed = (): boolean =>
      ends.every((end) => end > seconds) || Math.max(...ends) > seconds + REACH_SECONDS.audio;
    // Not `for await`, which would close the generator.
    for (let section; !isPassed() && (section = (await rest.next()).value);) {
      seen.push(section);
      section.lists.forEach((list, index) => {
        found[index] = syncBefore(list, goals[index]!)?.decodeSeconds ?? found[index];
        ends[index] = Math.max(ends[index]!, endOf(list));
      });
    }
    const isSettled = tracks.every(
      ({ kind }, index) => found[index] !== undefined || backSeconds > REACH_SECONDS[kind],
    );
    if (!isSettled && backSeconds < seconds) continue;
    const sections = (async function* (): AsyncGenerator<Section, undefined> {
      yield* seen.splice(0);
      return yield* rest;
    })();
    return { sections, fromSeconds: found.map((from) => from ?? -Infinity) };
  }
}
