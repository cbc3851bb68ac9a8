import { remembering } from './values.js';

function hash(text: string, seed: number, factor: number): number {
  let state = seed;
  for (let at = 0; at < text.length; at++) {
    state = Math.imul(state ^ text.charCodeAt(at), factor);
    state ^= state >>> 15;
  }
  return state >>> 0;
}

/** Stands for the user agent with which CloudFront fetches from an origin or a shield. */
export const CDN_AGENT = -1;

/** CDNs escape a user agent each in their own way, so only its letters and digits count. */
export const agentHash = remembering((agent) => {
  const plain = agent.replace(/%(25)?[\da-f]{2}|\\x[\da-f]{2}|[^a-z\d]/gi, '');
  return plain === 'AmazonCloudFront' ? CDN_AGENT : hash(plain, 1, 0x0100_0193);
});

/** Without a port, or the IPv6 wrapping of an IPv4 address. Of a list of proxies, the first is the viewer. */
export const bareAddress = (text: string): string =>
  text.includes(':') || text.includes(',')
    ? text.toLowerCase().replace(/,.*|^::ffff:(?=.*\.)|(?<=\.\d+):\d+$|^\[|\].*/g, '')
    : text;

/** 52 bits of hash, and a last bit that is set if the address stands for a network or for nobody. */
export function viewerId(address: string, agent: number): number {
  const isMasked =
    address.length < 3 || address.endsWith('.0') || address.endsWith('::') || address === 'null';
  const high = hash(address, agent, 0x85eb_ca6b) >>> 12;
  return 2 * (high * 2 ** 32 + hash(address, ~agent, 0xc2b2_ae35)) + Number(isMasked);
}

export const isShared = (viewer: number): boolean => viewer % 2 === 1;
