import { createHash } from 'node:crypto';
import { posix } from 'node:path';
import { type CdnName, type Dressing, type File, idOf } from './dressing.js';

/** Finds every value that only one CDN knows. The third letter names that CDN. */
export const SECRETS = /zq[ab][0-9a-f]{8}/g;
/** Ends a token, which then breaks if it is decoded or encoded again. */
const FRAGILE = '%2f~/=';

export interface Address {
  host: string;
  path: string;
  /** As they must arrive, byte for byte. */
  parameters: string[];
}

/** What the addresses in one copy of a playlist depend on. */
export interface Visit {
  session: number;
  /** When an expiring signature was made, in the CDN's milliseconds. */
  stamp: number;
}

/** What a packager calls a file: a path below the title's folder, and any parameters that are part of the name. */
export type Naming = (file: File) => { path: string; parameters?: string[] };

export const urlOf = ({ host, path, parameters }: Address) =>
  `http://${host}${path}${parameters.length > 0 ? '?' : ''}${parameters.join('&')}`;

/** One CDN's address for each file. It knows nothing of playlist formats. */
export class Addresses {
  constructor(
    private readonly cdn: CdnName,
    /** With the port. The CDN's hosts are `www`, `edge` and `media` below it. */
    readonly domain: string,
    private readonly dressing: Dressing,
    private readonly naming: Naming,
  ) {}

  secret(...about: unknown[]) {
    return `zq${this.cdn}${createHash('md5')
      .update([this.cdn, ...about].join())
      .digest('hex')
      .slice(0, 8)}`;
  }

  get hasSessions() {
    return this.dressing.guard.startsWith('session') || this.dressing.redirect === 'entry-to-session';
  }

  private get basePath() {
    const { base, guard } = this.dressing;
    return guard === 'base-token' ? `${base}${this.secret('base')}/` : base;
  }

  /** What a manifest says of this CDN. */
  get server() {
    const query = this.linked({ kind: 'entry' }, { session: 0, stamp: 0 }).parameters.join('&');
    return { baseUrl: `http://www.${this.domain}${this.basePath}`, ...(query && { query }) };
  }

  get entryUrl() {
    return urlOf(this.linked({ kind: 'entry' }, { session: 0, stamp: 0 }));
  }

  private guardParameters(file: File, { session, stamp }: Visit): string[] {
    const isEntry = file.kind === 'entry';
    const token = `token=${this.secret('token')}`;
    const tail = this.dressing.fragileTokens ? FRAGILE : '';
    switch (this.dressing.guard) {
      case 'entry-token':
      case 'session-cookie':
        return isEntry ? [token + tail] : [];
      case 'echoed-token':
        return [token + tail];
      case 'variable-token':
        return [token];
      case 'signed-query':
        return [`sig=${this.secret(idOf(file))}${tail}`];
      case 'expiring-query':
        if (file.kind !== 'segment') return [`sig=${this.secret(idOf(file))}`];
        return [`made=${stamp}`, `sig=${this.secret(idOf(file), stamp)}`];
      case 'session-query':
        return [
          isEntry ? `hdnts=${this.secret('token')}` : `hdntl=${this.secret('session', session)}${tail}`,
        ];
      case 'session-path':
      case 'session-directory':
        return isEntry ? [`hdnts=${this.secret('token')}`] : [];
      default:
        return [];
    }
  }

  private address(file: File, visit: Visit, isFinal: boolean): Address {
    const { guard, redirect, mediaHost } = this.dressing;
    const isEntry = file.kind === 'entry';
    const isMedia = !isEntry && file.kind !== 'playlist';
    const pastEntry = !isEntry || isFinal;
    const session = this.secret('session', visit.session);
    const name = this.naming(file);
    const parameters = [...(name.parameters ?? []), ...this.guardParameters(file, visit)];

    let host = 'www';
    if (redirect === 'entry-to-host' && pastEntry) host = 'edge';
    if (redirect === 'playlists-to-host' && (isMedia || (isFinal && !isEntry))) host = 'edge';
    if (mediaHost && isMedia) host = 'media';
    if (redirect === 'segments-to-host' && file.kind === 'segment' && isFinal) {
      host = 'edge';
      parameters.push(`edge=${this.secret('edge', idOf(file))}`);
    }

    let folder = this.basePath;
    if (redirect === 'entry-to-session' && pastEntry) folder += `session/${session}/`;
    folder += 'show/';
    let { path } = name;
    if (!isEntry) {
      const signature = this.secret(idOf(file));
      if (guard === 'session-path') folder += `hdntl=exp=1~hmac=${session}/`;
      if (guard === 'session-directory') folder += `${session}/`;
      if (guard === 'signed-path') folder += `${signature}/`;
      if (guard === 'signed-name') path = path.replace(/(\.\w+)?$/, `-${signature}$1`);
    }
    return { host: `${host}.${this.domain}`, path: folder + path, parameters };
  }

  /** The address in the file's parent. */
  linked(file: File, visit: Visit) {
    return this.address(file, visit, false);
  }

  /** The address that gives the bytes, to which the linked one redirects if it is another. */
  final(file: File, visit: Visit) {
    return this.address(file, visit, true);
  }

  /** How `parent` writes its link to `file`. The `variable` style is absolute here, and the format's to shorten. */
  link(parent: File, file: File, visit: Visit): string {
    const style = parent.kind === 'entry' ? this.dressing.entryLinks : this.dressing.playlistLinks;
    const from = this.final(parent, visit);
    const to = this.linked(file, visit);
    const absolute = urlOf(to);
    if (style === 'scheme-relative') return absolute.slice('http:'.length);
    if (style === 'absolute' || style === 'variable' || from.host !== to.host) return absolute;
    const query = absolute.slice(`http://${to.host}${to.path}`.length);
    if (style === 'root') return to.path + query;
    const folder = posix.dirname(from.path);
    if (style === 'parent') return `../${posix.relative(posix.dirname(folder), to.path)}${query}`;
    return `${style === 'dot' ? './' : ''}${posix.relative(folder, to.path)}${query}`;
  }
}
