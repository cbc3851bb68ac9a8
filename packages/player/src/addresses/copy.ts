import type { Servers } from './servers.js';
import type { Address, Provenance } from './stream-file.js';
import { isPlayerPair, isRelative, resolve, withoutPairs } from './url.js';

/** One answer of one server to a request for a listing: what the references in it mean. */
export class Copy {
  readonly server: number;
  /** What relative references resolve against. */
  readonly url: string;
  private readonly edition: number;

  constructor(
    private readonly servers: Servers,
    private readonly from: Provenance,
  ) {
    this.server = from.server;
    this.edition = servers.editionOf(from.server);
    this.url = from.redirected ? this.unsigned(withoutPairs(from.finalUrl, isPlayerPair)) : from.askedUrl;
    if (from.redirected) servers.noteRedirect(from.server, from.finalUrl);
  }

  get expired(): boolean {
    return this.edition !== this.servers.editionOf(this.server);
  }

  addressOf(reference: string): Address | undefined {
    const { servers, server, from, expired } = this;
    const resolved = resolve(reference, this.url);
    if (!resolved) return undefined;
    const written = this.unsigned(resolved);
    if (isRelative(reference)) {
      // A CDN may redirect every file to a link that is good for that file alone.
      return {
        url: written,
        otherUrl: from.redirected ? resolve(reference, from.askedUrl) : undefined,
        expired,
      };
    }
    const url = servers.rehome(server, written);
    return { url, otherUrl: url === written ? undefined : written, expired };
  }

  private unsigned(url: string): string {
    return withoutPairs(url, (pair) => this.from.signedPairs.includes(pair));
  }
}
