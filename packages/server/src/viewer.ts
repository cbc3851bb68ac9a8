import { areaCode, MAX_CODE_LENGTH } from '@multihome/manifest';
import { isWithin, parseAddress, parseNetwork, type Address, type Network } from './address.js';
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

  /** Each proxy appends its peer, so the last hop that is not ours is the viewer. What precedes it is hearsay. */
  address(request: Request, connection: Connection): Address | undefined {
    let address = parseAddress(connection.address ?? '');
    const hops = request.headers.get('x-forwarded-for')?.split(',') ?? [];
    if (hops.length > 0 && this.proxies.length === 0 && connection.area === undefined && !this.warned) {
      this.warned = true;
      const message = 'X-Forwarded-For is ignored: no proxy is trusted, so its viewers count as one.';
      this.log('warn', 'proxy-untrusted', { message });
    }
    while (address && hops.length > 0 && isWithin(address, this.proxies)) address = parseAddress(hops.pop()!);
    return address;
  }

  /** The area's code, or `*`. */
  area(request: Request, connection: Connection): string {
    const area = connection.area || this.fromHeader(request, connection) || this.lookUp(request, connection);
    return areaCode(area ?? '') || '*';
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
