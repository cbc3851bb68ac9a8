import type { ManifestServer } from '@multihome/manifest';
import { playerError } from '../errors.js';

export interface RouteServer extends ManifestServer {
  /** Its own name for the entry playlist, where `sources` differ in that. */
  entryPath?: string;
}

/** Splits a URL at its first `?` without decoding anything, since signatures cover the exact bytes. */
export function splitQuery(url: string): [string, string] {
  const [, path = '', query = ''] = /^([^?#]*)\??([^#]*)/.exec(url)!;
  return [path, query];
}

const nameOf = (pair: string): string => pair.split('=', 1)[0]!;

function invalidSource(field: string, expected: string): never {
  throw playerError('manifest-invalid', `Invalid sources: ${field} must be ${expected}.`);
}

/**
 * Moves URLs between servers. The player is shown one address for each file, on the first server and without
 * a token, so that a file keeps its name whichever server answered.
 */
export class Routes {
  /** Every server that there has been. An index, once given, stays with its id. */
  readonly servers: RouteServer[] = [];
  /** By index; undefined for a server that the latest manifest leaves out. */
  priorities: (number | undefined)[] = [];
  /** Former ones too, since playlists already loaded still name them. The first gives files their address. */
  private readonly bases = new Set<string>();
  private readonly tokenNames = new Set<string>();
  readonly entryPath: string;

  constructor(servers: RouteServer[], path: string) {
    this.entryPath = path.replaceAll('#', '%23');
    this.update(servers);
  }

  /** Takes a fresh manifest's servers, and returns the indexes of those that are now reached differently. */
  update(servers: RouteServer[]): number[] {
    const access = (server?: RouteServer): string =>
      JSON.stringify([server?.baseUrl, server?.query, server?.headers]);
    this.priorities = this.servers.map(() => undefined);
    return servers.flatMap((server) => {
      const known = this.servers.findIndex(({ id }) => id === server.id);
      const index = known < 0 ? this.servers.length : known;
      const changed = access(this.servers[index]) !== access(server);
      this.servers[index] = server;
      this.priorities[index] = server.priority;
      this.bases.add(server.baseUrl);
      this.noteTokens(server.query ?? '');
      return changed ? index : [];
    });
  }

  /** The path is the longest ending that the URLs share, so that `../` in a playlist can fail over too. */
  static fromSources(sources: unknown, pageUrl: string): Routes {
    if (!Array.isArray(sources) || sources.length === 0)
      invalidSource('sources', 'a non-empty array of URLs');
    const urls = sources.map((source: unknown, index) => {
      try {
        const isText = (typeof source === 'string' && source.trim()) || source instanceof URL;
        const url = isText ? new URL(source, pageUrl) : undefined;
        if (url && /^https?:$/.test(url.protocol)) return url;
      } catch {
        // Reported below, with the field's name.
      }
      return invalidSource(`sources[${index}]`, 'an http or https URL');
    });
    const paths = urls.map((url) => url.pathname.split('/').slice(1));
    const fromEnd = (path: string[], depth: number): string | undefined => path[path.length - 1 - depth];
    let depth = 1;
    while (paths.every((path) => depth < path.length && fromEnd(path, depth) === fromEnd(paths[0]!, depth)))
      depth++;
    const servers = urls.map(({ origin, host, pathname, search }, index): RouteServer => {
      const entryPath = paths[index]!.slice(-depth).join('/');
      const isRepeat = urls.slice(0, index).some((url) => url.host === host);
      return {
        id: isRepeat ? `${host}#${index}` : host,
        cdn: host,
        priority: index,
        baseUrl: origin + pathname.slice(0, pathname.length - entryPath.length),
        query: search.slice(1),
        entryPath,
      };
    });
    return new Routes(servers, servers[0]!.entryPath!);
  }

  /** Notes the names of a query's parameters, but for those in `own`, as belonging to some server's token. */
  noteTokens(query: string, own = ''): void {
    const known = own.split('&').map(nameOf);
    for (const name of query.split('&').map(nameOf)) if (!known.includes(name)) this.tokenNames.add(name);
  }

  get entryUrl(): string {
    return new URL(this.addressOf(this.entryPath)).href;
  }

  /** The one address that the player is shown for a path. */
  addressOf(path: string): string {
    const [first] = this.bases;
    return first + path;
  }

  /** A URL's path below a server's base, less any server's token; undefined for a URL that is elsewhere. */
  pathOf(url: string): string | undefined {
    const [address, query] = splitQuery(url);
    const bases = [...this.bases].filter((base) => address.startsWith(base));
    if (bases.length === 0) return undefined;
    // Some CDNs write their token into playlists, and that must not be carried to another.
    const own = query.split('&').filter((pair) => pair && !this.tokenNames.has(nameOf(pair)));
    const path = address.slice(Math.max(...bases.map((base) => base.length)));
    return own.length ? `${path}?${own.join('&')}` : path;
  }

  urlOn(index: number, path: string): string {
    const { baseUrl, entryPath, query } = this.servers[index]!;
    const [file, own] = splitQuery(path);
    const queries = [own, query].filter(Boolean).join('&');
    return baseUrl + ((file === this.entryPath && entryPath) || file) + (queries && `?${queries}`);
  }

  /** The address against which relative URLs resolve in a file that was redirected to `finalUrl`. */
  addressAfterRedirect(path: string, finalUrl: string): string {
    // A CDN that hands the same path to one of its edges will do so for every file, so failover can go on.
    // The final URL's query is left behind, since it may be a token that the CDN added.
    const [address] = splitQuery(finalUrl);
    const finalPath = address.endsWith(`/${splitQuery(path)[0]}`) ? path : this.pathOf(address);
    return finalPath === undefined ? finalUrl : this.addressOf(finalPath);
  }
}
