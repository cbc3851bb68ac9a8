import { MAX_CODE_LENGTH, profileCode } from '@multihome/manifest';
import type { Context } from 'hono';
import type { Address } from './address.js';
import { checkObject } from './object-name.js';
import type { Connection } from './options.js';
import { refuse } from './refusal.js';
import type { State } from './state.js';

export type HonoContext = Context<{ Bindings: Connection }>;

/** One request. Nothing is parsed until a route asks for it. */
export class Call {
  readonly request: Request;
  readonly connection: Connection;
  private knownArea?: string;
  private viewer?: { address: Address | undefined };

  constructor(
    readonly state: State,
    context: HonoContext,
    private readonly route: string,
  ) {
    this.request = context.req.raw;
    this.connection = context.env;
  }

  get area(): string {
    this.knownArea ??= this.state.locator.area(this.request, this.connection);
    return this.knownArea;
  }

  address(): Address | undefined {
    this.viewer ??= { address: this.state.locator.address(this.request, this.connection) };
    return this.viewer.address;
  }

  /** A proxy that checks the first of two values while we used the second would be fooled, so two are refused. */
  parameter(name: string, maxLength = MAX_CODE_LENGTH): string | undefined {
    const { url } = this.request;
    // Read in place, which is quicker than parsing the whole query.
    const query = url.indexOf('?');
    if (query < 0) return undefined;
    const at = url.startsWith(`${name}=`, query + 1) ? query : url.indexOf(`&${name}=`, query);
    if (at < 0) return undefined;
    if (url.includes(`&${name}=`, at + 1))
      refuse('request-invalid', `The parameter "${name}" is given twice.`);
    const end = url.indexOf('&', at + 1);
    let value: string;
    try {
      value = decodeURIComponent(
        url.slice(at + name.length + 2, end < 0 ? undefined : end).replaceAll('+', ' '),
      );
    } catch {
      refuse('request-invalid', `The parameter "${name}" has a malformed percent escape.`);
    }
    if (value.length > maxLength || /\p{Cc}/u.test(value)) {
      refuse('request-invalid', `The parameter "${name}" must be at most ${maxLength} printable characters.`);
    }
    return value || undefined;
  }

  object(maxLength: number): string {
    const object = this.parameter('object', maxLength);
    return checkObject(object ?? refuse('request-invalid', 'The parameter "object" is missing.'));
  }

  profile(): string | undefined {
    const profile = this.parameter('profile');
    return profile && profileCode(profile);
  }

  /** The URL of a route, as this viewer can reach it. A forged header misleads only whoever forged it. */
  urlOf(route: string): string {
    const { publicUrl } = this.state.settings;
    if (publicUrl) return publicUrl + route;
    const { url, headers } = this.request;
    const root = url.slice(0, url.indexOf('/', 'https://'.length) + 1);
    const secure = headers.get('x-forwarded-proto')?.startsWith('https');
    return (secure ? root.replace('http:', 'https:') : root) + route;
  }

  /** Stops a foreign page from using its visitors as senders. A client that is not a browser sends no origin. */
  checkOrigin(): void {
    const { origins } = this.state.settings;
    const origin = origins && this.request.headers.get('origin');
    if (origin && !origins.includes(origin)) refuse('origin-refused', "The page's origin is not allowed.");
  }

  answer(status: number, body: string | null, extra?: Record<string, string>): Response {
    const { settings, counters } = this.state;
    const { origins, areaHeader } = settings;
    // Answers depend on the viewer's address and may hold tokens, so no cache may keep them, not even a 451.
    const headers: Record<string, string> = { 'cache-control': 'private, no-store' };
    if (body !== null) headers['content-type'] = 'application/json';
    if (origins) {
      const origin = this.request.headers.get('origin');
      if (origin && origins.includes(origin)) {
        headers['access-control-allow-origin'] = origin;
        headers['access-control-allow-credentials'] = 'true';
      }
      headers.vary = areaHeader ? `Origin, ${areaHeader}` : 'Origin';
    } else {
      headers['access-control-allow-origin'] = '*';
      if (areaHeader) headers.vary = areaHeader;
    }
    counters.requests.add(1, this.route, status);
    return new Response(body, { status, headers: extra ? Object.assign(headers, extra) : headers });
  }
}
