import type { ListedServer, Servers } from '@multihome/player/addresses/servers.js';
import type { StreamFile } from '@multihome/player/addresses/stream-file.js';
import { originOf, withoutPairs } from '@multihome/player/addresses/url.js';
import { checkCors, corsFault, isMixedContent, lists, needingPreflight, type Access } from './cors.js';
import { Findings } from './findings.js';
import { probe, type Answer } from './probe.js';

/** One server's address for a file. */
export interface Place {
  /** Without the server's `query`. */
  address: string;
  /** All that is shown of it, because the address may hold a token. */
  name: string;
}

export interface Fetched extends Place {
  visit: Visit;
  answer: Answer;
}

export interface VisitOptions {
  /** Of the page that will play the video. */
  origin: string;
  timeoutMs: number;
}

const MOST_REDIRECTS = 10;
const REDIRECTS = [301, 302, 303, 307, 308];

const isWebPage = (body: Buffer): boolean =>
  /^\s*<(!doctype html|html|head|body)/i.test(new TextDecoder().decode(body.subarray(0, 256)));

/** Asks one server for files as a browser would, and notes what a browser would make of the answers. */
export class Visit {
  readonly findings = new Findings();
  /** The names of the files that it gave. */
  readonly files: string[] = [];

  constructor(
    readonly index: number,
    private readonly servers: Servers,
    private readonly options: VisitOptions,
  ) {}

  get server(): ListedServer {
    return this.servers.at(this.index);
  }

  /** The start of a file by a plain request to this server's own address, or nothing once a finding says why. */
  async file(file: StreamFile, name: string, limitBytes: number): Promise<Fetched | undefined> {
    const { findings } = this;
    const { url, otherUrl } = file.addressOn(this.index) ?? {};
    // Each further file would take another timeout.
    if (!url || findings.has('unreachable')) return undefined;
    let address = url;
    let answer = await this.get({ address, name }, limitBytes);
    if (answer && answer.status >= 400 && otherUrl) {
      address = otherUrl;
      answer = await this.get({ address, name }, limitBytes);
    }
    if (!answer) return undefined;
    if (answer.status !== 200) return this.explainStatus(answer, name);
    if (isWebPage(answer.body)) return findings.add('html-answer', `It sent a web page in place of ${name}.`);
    if (answer.ending === 'broken')
      return findings.add('cut-short', `${name} broke off after ${answer.body.length} bytes.`);
    if (!this.files.includes(name)) this.files.push(name);
    return { visit: this, address, name, answer };
  }

  /** Follows redirects. `range` is the value of the Range header. */
  async get({ address, name }: Place, limitBytes: number, range?: string): Promise<Answer | undefined> {
    const { servers, index, findings } = this;
    const access = this.accessTo(address);
    let url = new URL(servers.withQuery(index, address));
    let { origin } = this.options;
    const headers = new Headers({ ...access.headers, ...(range && { range }) });
    for (let redirects = 0; ; redirects++) {
      if (isMixedContent(this.options.origin, url)) {
        findings.add('mixed-content', `${url.host} uses plain HTTP, which browsers block in an HTTPS page.`);
      }
      headers.set('origin', origin);
      const answer = await probe(url.href, {
        ...this.options,
        limitBytes,
        headers: Object.fromEntries(headers),
      });
      if (typeof answer === 'string') {
        return findings.add('unreachable', `${url.host} did not give ${name}: ${answer}.`);
      }
      const isRedirect = REDIRECTS.includes(answer.status);
      if (url.origin !== origin && (isRedirect || answer.status < 300)) {
        checkCors(answer.headers, origin, access, name, findings);
      }
      if (!isRedirect) return { ...answer, isRedirected: redirects > 0 };

      const location = answer.headers.get('location') ?? '';
      const next = location && URL.canParse(location, url.href) ? new URL(location, url) : undefined;
      if (!next || !/^https?:$/.test(next.protocol) || redirects === MOST_REDIRECTS) {
        return findings.add('redirect-broken', `The redirects for ${name} lead nowhere, or in a circle.`);
      }
      const other = this.leakTo(next);
      if (other) {
        return findings.add(
          'token-leak',
          `It redirects ${name} to ${other.id}, which would get this server's token.`,
        );
      }
      findings.add(
        'redirect',
        `It redirects ${name} to ${next.host}, which adds a round trip to every request.`,
      );
      if (next.origin !== url.origin) {
        if (url.origin !== origin) origin = 'null';
        for (const secret of ['authorization', 'cookie']) headers.delete(secret);
      }
      url = next;
    }
  }

  exposes({ headers, url }: Answer, name: string): boolean {
    return (
      new URL(url).origin === this.options.origin ||
      lists(headers, 'access-control-expose-headers', name, this.server)
    );
  }

  async checkPreflight({ address }: Place): Promise<void> {
    const { servers, index, options } = this;
    const access = this.accessTo(address);
    const url = servers.withQuery(index, address);
    if (new URL(url).origin === options.origin) return;
    const own = needingPreflight(access);
    const names = own.length ? own : ['range'];
    const headers = {
      origin: options.origin,
      'access-control-request-method': 'GET',
      'access-control-request-headers': names.join(','),
    };
    const answer = await probe(url, { ...options, limitBytes: 0, method: 'OPTIONS', headers });
    const passes =
      typeof answer !== 'string' &&
      answer.status < 300 &&
      !corsFault(answer.headers, options.origin, access) &&
      names.every((name) => lists(answer.headers, 'access-control-allow-headers', name, access));
    if (passes) return;
    if (own.length)
      this.findings.add(
        'preflight-required',
        `It refuses the preflight for its own headers (${own.join(', ')}).`,
      );
    else
      this.findings.add(
        'preflight-refused',
        'It refuses preflights, which older browsers send before a range request.',
      );
  }

  /** Asks for a file without the server's query. */
  async checkTokenIsNeeded({ address, name }: Place): Promise<void> {
    const { servers, index, options } = this;
    const bare = withoutPairs(address, (pair) => servers.isToken(index, pair));
    // What is left of a query may be the file's own signature.
    if (!this.server.query || !bare.startsWith(this.server.baseUrl) || bare.includes('?')) return;
    const headers = { ...this.accessTo(address).headers, origin: options.origin };
    const answer = await probe(bare, {
      ...options,
      limitBytes: 256,
      headers,
    });
    if (typeof answer === 'string' || answer.status !== 200 || isWebPage(answer.body)) return;
    this.findings.add('token-not-needed', `It also gives ${name} without its query.`);
  }

  /** As in the player, a server's headers and cookies go to its own hosts only. */
  private accessTo(address: string): Access {
    return this.servers.isOwn(this.index, address) ? this.server : {};
  }

  /** The other server, if any, that following a redirect would hand this one's token or headers. */
  private leakTo(next: URL): ListedServer | undefined {
    const { server, servers } = this;
    const isAt = ({ baseUrl }: ListedServer): boolean => originOf(baseUrl) === next.origin;
    const owner = servers.locate(next.href);
    const other = owner ? servers.at(owner.server) : [server, ...servers.list].find(isAt);
    if (!other || other.baseUrl === server.baseUrl) return undefined;
    // Compared decoded, since a redirect may spell the token anew.
    const holds = (query: string | undefined, [name, value]: [string, string]): boolean =>
      new URLSearchParams(query).getAll(name).includes(value);
    const carriesQuery = [...new URLSearchParams(server.query)].some(
      (pair) => holds(next.search, pair) && !holds(other.query, pair),
    );
    return carriesQuery || Object.keys(server.headers ?? {}).length > 0 ? other : undefined;
  }

  private explainStatus({ status }: Answer, name: string): undefined {
    const { server, findings, files } = this;
    const problem = `It answered HTTP ${status} for ${name}`;
    if (status === 404 || status === 410) findings.add('not-found', `${problem}.`);
    else if (status === 429) findings.add('rate-limited', `${problem}.`);
    else if (status !== 401 && status !== 403) findings.add('http-error', `${problem}.`);
    else if (server.credentials === 'include' && !new Headers(server.headers).has('cookie')) {
      findings.add(
        'cookies-needed',
        `${problem}. It may want a viewer's cookies, so it was checked no further.`,
      );
    } else if (server.query || server.headers) {
      findings.add(
        'token-refused',
        `${problem} with its own token${files[0] ? `, which works for ${files[0]}` : ''}.`,
      );
    } else findings.add('forbidden', `${problem}.`);
    return undefined;
  }
}
