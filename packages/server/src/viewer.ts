import { areaCode, MAX_CODE_LENGTH } from '@multihome/manifest';
import { isLocal, isWithin, parseAddress, parseNetwork, type Address, type Network } from './address.js';
import type { Connection, Log, Settings } from './options.js';
import { refuse } from './refusal.js';

/** Header values arrive as one character a byte. */
function decodeHeader(value: string): string {
  if (!/[\x80-\xff]/.test(value)) return value;
  const text = new TextDecoder().decode(Uint8Array.from(value, (byte) => byte.charCodeAt(0)));
  return text.includes('\uFFFD') ? value : text;
}

/** Says where a request comes from, using only what the publisher's own machines vouch for. */
export class Locator {
  private readonly proxies: Network[];
  private warned = false;

  constructor(
    private readonly settings: Settings,
    private readonly log: Log,
  ) {
    this.proxies = settings.trustedProxies?.map(parseNetwork) ?? [];
  }

  address(request: Request, connection: Connection): Address | undefined {
    const { address, isForwarding } = this.trace(request, connection);
    if (isForwarding && this.proxies.length === 0 && connection.area === undefined && !this.warned) {
      this.warned = true;
      const message = 'X-Forwarded-For is ignored: no proxy is trusted, so its viewers count as one.';
      this.log('warn', 'proxy-untrusted', { message });
    }
    return address;
  }

  /**
   * What to tell the operator if a report's sender seems to be a proxy of theirs: it has a private address, it
   * forwards for others, or it is over the limit. Any one of these is common among viewers, so it takes two.
   */
  proxyMistake(request: Request, connection: Connection, isOverLimit: boolean): string | undefined {
    if (!isOverLimit && !request.headers.has('x-forwarded-for')) return undefined;
    const { address, isForwarding } = this.trace(request, connection);
    const signs = [!address || isLocal(address), isForwarding, isOverLimit];
    if (signs.filter(Boolean).length < 2) return undefined;
    const harm = 'Its viewers count as one sender, with one vote and one limit on reports.';
    if (!address) return `A sender's address is unknown. ${harm} Give it to fetch(), or in X-Forwarded-For.`;
    const name = address.toString();
    return isForwarding
      ? `${name} forwards for others, but is not trusted. ${harm} If it is your proxy, add it to --trust-proxy (trustedProxies).`
      : `${name} seems to be a proxy. ${harm} Have it send X-Forwarded-For, and name it in --trust-proxy (trustedProxies).`;
  }

  /** The area's code, or `*`. */
  area(request: Request, connection: Connection): string {
    const area = connection.area || this.fromHeader(request, connection) || this.lookUp(request, connection);
    return areaCode(area ?? '') || '*';
  }

  /** Each proxy appends its peer, so the last hop that is not ours is the viewer. What precedes it is hearsay. */
  private trace(request: Request, connection: Connection): { address?: Address; isForwarding: boolean } {
    let address = parseAddress(connection.address ?? '');
    const hops = request.headers.get('x-forwarded-for')?.split(',') ?? [];
    while (address && hops.length > 0 && isWithin(address, this.proxies)) address = parseAddress(hops.pop()!);
    return { address, isForwarding: hops.length > 0 };
  }

  private fromHeader(request: Request, connection: Connection): string | undefined {
    const { areaHeader } = this.settings;
    const value = areaHeader && request.headers.get(areaHeader);
    if (!value) return undefined;
    if (this.proxies.length > 0) {
      const peer = parseAddress(connection.address ?? '');
      if (!peer || !isWithin(peer, this.proxies)) return undefined;
    }
    const area = decodeHeader(value);
    // An edge that appends to the viewer's own header gives "US, CN", which no deny list names.
    if (area.length > MAX_CODE_LENGTH || /[,\p{Cc}]/u.test(area)) {
      refuse(
        'request-invalid',
        `${areaHeader} must be one area code of at most ${MAX_CODE_LENGTH} characters.`,
      );
    }
    return area;
  }

  private lookUp(request: Request, connection: Connection): string | undefined {
    const { locate } = this.settings;
    const address = locate && this.address(request, connection);
    return address && locate(address.toString());
  }
}
