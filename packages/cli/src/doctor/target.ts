import { MultihomeError, parseManifest, type ManifestServer } from '@multihome/manifest';
import { readJson } from '../files/json.js';
import { probe } from './probe.js';

export interface Server extends ManifestServer {
  /** The video's path on it. URLs may differ in their last part. */
  entryPath: string;
}

const MEDIA = /\.(m3u8?|mp4|m4[av]|mov)$/i;
const MANIFEST_BYTES = 1 << 20;

/** Splits at the first `?` without decoding anything, since signatures cover the exact bytes. */
function splitQuery(url: string): [string, string] {
  const [address = '', ...query] = url.split('#')[0]!.split('?');
  return [address, query.join('?')];
}

/** All that is shown of a path, because its folders and its query may hold a token. */
export const fileName = (path: string): string => splitQuery(path)[0].split('/').pop() || 'the file';

export function urlOn({ baseUrl, query }: Server, path: string): string {
  const [file, own] = splitQuery(path);
  const queries = [own, query].filter(Boolean).join('&');
  return `${baseUrl}${file}${queries && '?'}${queries}`;
}

/** The server below whose base a URL lies. */
export const ownerOf = (servers: Server[], url: string): Server | undefined =>
  servers
    .filter(({ baseUrl }) => url.startsWith(baseUrl))
    .sort((a, b) => b.baseUrl.length - a.baseUrl.length)[0];

/** A URL's path below a server's base, less every server's token; undefined for a URL that is elsewhere. */
export function pathOf(servers: Server[], url: string): string | undefined {
  const [address, query] = splitQuery(url);
  const owner = ownerOf(servers, address);
  if (!owner) return undefined;
  const nameOf = (pair: string): string => pair.split('=')[0]!;
  const tokenNames = servers.flatMap((server) => server.query?.split('&').map(nameOf) ?? []);
  const kept = query.split('&').filter((pair) => pair && !tokenNames.includes(nameOf(pair)));
  return address.slice(owner.baseUrl.length) + (kept.length ? `?${kept.join('&')}` : '');
}

function fromManifest(value: unknown, base?: string): Server[] {
  const { servers, path } = parseManifest(value, base);
  const entryPath = path.replaceAll('#', '%23');
  return servers.map((server) => ({ ...server, entryPath })).sort((a, b) => a.priority - b.priority);
}

/** As in the player, the path is the longest ending that the URLs share, and at least the file's name. */
function fromUrls(urls: URL[]): Server[] {
  const paths = urls.map(({ pathname }) => pathname.split('/').slice(1));
  let depth = 1;
  while (paths.every((path) => depth < path.length && path.at(-1 - depth) === paths[0]!.at(-1 - depth)))
    depth++;
  return urls.map(({ origin, host, pathname, search }, index) => {
    const entryPath = paths[index]!.slice(-depth).join('/');
    return {
      id: urls.findIndex((url) => url.host === host) < index ? `${host}#${index}` : host,
      cdn: host,
      priority: index,
      baseUrl: origin + pathname.slice(0, pathname.length - entryPath.length),
      query: search.slice(1),
      entryPath,
    };
  });
}

/** The manifest at a URL, or undefined if the URL is the video's own. */
async function fetchManifest(url: URL, timeoutMs: number): Promise<Server[] | undefined> {
  const unavailable = (reason: string): never => {
    throw new MultihomeError(
      'manifest-unavailable',
      `Could not load the manifest from ${url.host}: ${reason}.`,
    );
  };
  const answer = await probe(url.href, { timeoutMs, limitBytes: MANIFEST_BYTES, redirect: 'follow' });
  if (typeof answer === 'string') return unavailable(answer);
  if (answer.status !== 200) unavailable(`HTTP ${answer.status}`);
  const text = new TextDecoder().decode(answer.body).trimStart();
  if (text.startsWith('#EXTM3U') || answer.body.subarray(4, 8).toString() === 'ftyp') return undefined;
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch {
    // The parser's own message quotes the text, and so perhaps a token.
    unavailable('the answer is not JSON, a playlist or an MP4 file');
  }
  return fromManifest(value, answer.url);
}

/** The servers, best first, from a manifest's file or URL or from the video's URL on each. */
export async function readTarget(
  args: string[],
  timeoutMs: number,
  warn: (message: string) => void,
): Promise<Server[]> {
  if (args.length === 1 && !/:\/\/|\?/.test(args[0]!)) {
    return (await readJson(args[0]!, warn, (value) => fromManifest(value))).checked;
  }
  const urls = args.map((arg, index) => {
    const url = URL.canParse(arg) ? new URL(arg) : undefined;
    if (url && /^https?:$/.test(url.protocol) && !url.username && !url.password) return url;
    const problem = `Argument ${index + 1} is not an http or https URL without a user name.`;
    throw new MultihomeError(
      'options-invalid',
      `${problem} Give one manifest, or the video's URL on each CDN.`,
    );
  });
  const mayBeManifest = urls.length === 1 && !MEDIA.test(urls[0]!.pathname);
  return (mayBeManifest && (await fetchManifest(urls[0]!, timeoutMs))) || fromUrls(urls);
}
