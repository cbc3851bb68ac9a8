import type { DeliveryOptions } from '../options.js';
import type { Failure } from '../scheduler/protocol.js';
import { NO_CONNECTION, requestRange, type RangeRequest } from './range-request.js';
import { splitQuery, type Routes } from './routes.js';

type Call = Omit<RangeRequest, 'url' | 'credentials'>;

/** Addresses and authorises each request for the server that it goes to, and for no other. */
export class Requester {
  /** Servers that refuse a preflight. */
  private readonly simpleOnly = new Set<number>();

  constructor(
    private readonly routes: Routes,
    private readonly sign: DeliveryOptions['signRequest'],
    private readonly fetcher: typeof fetch,
  ) {}

  /** Returns nothing if the page's hook fails. The hook's own message is dropped, since it may quote the token. */
  async authorise(
    server: number,
    path: string,
  ): Promise<Pick<RangeRequest, 'url' | 'headers' | 'credentials'> | undefined> {
    const { id, cdn, credentials, headers } = this.routes.servers[server]!;
    let url = this.routes.urlOn(server, path);
    try {
      const signed = await this.sign?.({ url, server: { id, cdn } });
      const change = typeof signed === 'string' ? { url: signed } : signed;
      url = change?.url ?? url;
      this.routes.noteTokens(splitQuery(url)[1], splitQuery(path)[1]);
      return { url, credentials, headers: { ...headers, ...change?.headers } };
    } catch {
      return undefined;
    }
  }

  /** `call.headers` are those that the request can do without. */
  async send(server: number, path: string, call: Call): Promise<Failure | undefined> {
    const signed = await this.authorise(server, path);
    if (!signed) return { kind: 'unavailable', reason: 'signRequest failed' };
    const attempt = (extra?: Record<string, string>): Promise<Failure | undefined> =>
      requestRange({ ...call, ...signed, headers: { ...extra, ...signed.headers } }, this.fetcher);
    if (this.simpleOnly.has(server) || Object.keys(call.headers ?? {}).length === 0) return attempt();
    const failure = await attempt(call.headers);
    if (failure?.reason !== NO_CONNECTION || call.signal.aborted) return failure;
    const retried = await attempt();
    if (!retried) this.simpleOnly.add(server);
    return retried;
  }
}
