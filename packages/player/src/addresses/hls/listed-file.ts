import type { Copy } from '../copy.js';
import { pathFrom, publicPath } from '../public-path.js';
import type { Servers } from '../servers.js';
import type { Address, Listing, StreamFile } from '../stream-file.js';
import { fileNameOf, folderOf, isRelative, resolve, splitQuery } from '../url.js';

/** What a file needs of the playlist that lists it. */
export interface Parent extends Listing {
  readonly servers: Servers;
  /** Its address on a server that has not listed it, where that can be told safely. */
  foresee(server: number, uri: string): Address | undefined;
  /** The server's copy has been read and will not grow, so what it has not named is not there. */
  isSettledOn(server: number): boolean;
}

/** How one server's playlist names a file. */
export interface Mention {
  uri: string;
  copy: Copy;
}

/** A rendition, segment, part, key or init section, with each server's name for it. */
export class ListedFile implements StreamFile {
  /** How the player was first shown it, which must not change. */
  shownUri: string | undefined;
  awaitingPairs: string[] | undefined;
  /** By server. */
  readonly mentions: (Mention | undefined)[] = [];

  /** @param isMedia A rendition, segment or init section, which a CDN may keep on any host. Keys, adverts and data elsewhere are not the CDN's. */
  constructor(
    readonly parent: Parent,
    readonly first: Mention,
    readonly isMedia: boolean,
  ) {}

  /** As it would be below the base, had no CDN put its own host or session before it. */
  get path(): string {
    const { parent, first } = this;
    const url = splitQuery(resolve(first.uri, first.copy.url) ?? '')[0];
    const folder = folderOf(first.copy.url);
    const fromParent = (relativePath: string): string => pathFrom(parent.path, publicPath(relativePath));
    if (isRelative(first.uri)) return fromParent(splitQuery(first.uri)[0]);
    if (url.startsWith(folder)) return fromParent(url.slice(folder.length));
    const place = parent.servers.locate(url);
    return place ? publicPath(place.rest) : fromParent(fileNameOf(url));
  }

  addressOn(server: number): Address | undefined {
    const mention = this.mentions[server];
    return mention ? mention.copy.addressOf(mention.uri) : this.parent.foresee(server, this.first.uri);
  }

  mayBeOn(server: number): boolean {
    const { parent } = this;
    return parent.mayBeOn(server) && (!!this.mentions[server] || !parent.isSettledOn(server));
  }
}
