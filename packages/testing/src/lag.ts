import { type Content, inMemory } from './content.js';

const PLAYLIST = /\.(m3u8|mpd)$/i;

/**
 * What a CDN that is behind at a live edge has to offer. As a cache does, it knows only the versions of a
 * playlist that requests have made it fetch.
 */
export class Lag {
  readonly #playlists = new Map<string, { fetchedAtMs: number; content: Content }[]>();
  readonly #firstAskedAtMs = new Map<string, number>();

  /** The file as it was `lagMs` ago, or nothing if it is newer than that. */
  async earlier(path: string, current: Content, lagMs: number): Promise<Content | undefined> {
    if (lagMs === 0) {
      this.#playlists.delete(path);
      return current;
    }
    const nowMs = Date.now();
    if (!PLAYLIST.test(path)) {
      const writtenAtMs = current.writtenAtMs ?? this.#firstAskedAtMs.get(path) ?? nowMs;
      this.#firstAskedAtMs.set(path, writtenAtMs);
      return nowMs - writtenAtMs >= lagMs ? current : undefined;
    }
    const content = inMemory(Buffer.from(await current.read(0, current.sizeBytes)));
    const versions = [...(this.#playlists.get(path) ?? []), { fetchedAtMs: nowMs, content }];
    const due = versions.findLastIndex(({ fetchedAtMs }) => nowMs - fetchedAtMs >= lagMs);
    const kept = versions.slice(Math.max(0, due), lagMs === Infinity ? 1 : undefined);
    this.#playlists.set(path, kept);
    return kept[0]?.content;
  }
}
