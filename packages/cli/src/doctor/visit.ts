import { checkCors, corsFault, isMixedContent, lists, needingPreflight } from './cors.js';
import { Findings } from './findings.js';
import { probe, type Answer } from './probe.js';
import { fileName, ownerOf, urlOn, type Server } from './target.js';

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
    readonly server: Server,
    readonly servers: Server[],
    private readonly options: VisitOptions,
  ) {}

  /** The start of a file by a plain request, or undefined once a finding says why there is none. */
  async file(path: string, limitBytes: number): Promise<Answer | undefined> {
    const name = fileName(path);
    const answer = await this.get(path, limitBytes);
    if (!answer) return undefined;
    if (answer.status !== 200) return this.explainStatus(answer, name);
    if (isWebPage(answer.body))
      return this.findings.add('html-answer', `It sent a web page in place of ${name}.`);
    if (answer.ending === 'broken') {
      return this.findings.add('cut-short', `${name} broke off after ${answer.body.length} bytes.`);
    }
    this.files.push(name);
    return answer;
  }

  /** Follows redirects. `range` is the value of the Range header. */
  async get(path: string, limitBytes: number, range?: string): Promise<Answer | undefined> {
    const { server, findings } = this;
    const name = fileName(path);
    let url = new URL(urlOn(server, path));
    let { origin } = this.options;
    const headers = new Headers({ ...server.headers, ...(range && { range }) });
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
        checkCors(answer.headers, origin, server, name, findings);
      }
      if (!isRedirect) return answer;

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

  async checkPreflight(path: string): Promise<void> {
    const { server, options } = this;
    const url = urlOn(server, path);
    if (new URL(url).origin === options.origin) return;
    const own = needingPreflight(server);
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
      !corsFault(answer.headers, options.origin, server) &&
      names.every((name) => lists(answer.headers, 'access-control-allow-headers', name, server));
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
  async checkTokenIsNeeded(path: string): Promise<void> {
    const { server, options } = this;
    if (!server.query) return;
    const headers = { ...server.headers, origin: options.origin };
    const answer = await probe(urlOn({ ...server, query: '' }, path), {
      ...options,
      limitBytes: 256,
      headers,
    });
    if (typeof answer === 'string' || answer.status !== 200 || isWebPage(answer.body)) return;
    this.findings.add('token-not-needed', `It also gives ${fileName(path)} without its query.`);
  }

  /** The other server, if any, that following a redirect would hand this one's token or headers. */
  private leakTo(next: URL): Server | undefined {
    const { server, servers } = this;
    const isAt = ({ baseUrl }: Server): boolean => new URL(baseUrl).origin === next.origin;
    const other = ownerOf(servers, next.href) ?? (isAt(server) ? server : servers.find(isAt));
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
