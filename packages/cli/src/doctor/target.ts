import { MultihomeError, parseManifest } from '@multihome/manifest';
import { Servers } from '@multihome/player/addresses/servers.js';
import { serversAt } from '@multihome/player/addresses/sources.js';
import { readJson } from '../files/json.js';
import { formatOf } from './format.js';
import { probe } from './probe.js';

const MEDIA = /\.(m3u8?|mpd|mp4|m4[av]|mov)$/i;
const MANIFEST_BYTES = 1 << 20;

function fromManifest(value: unknown, base?: string): Servers {
  const { servers, path } = parseManifest(value, base);
  return new Servers(
    servers.toSorted((a, b) => a.priority - b.priority),
    path,
  );
}

function fromUrls(urls: URL[]): Servers {
  const { servers, path } = serversAt(urls.map((url) => ({ url })));
  return new Servers(servers, path);
}

/** The manifest at a URL, or undefined if the URL is the video's own. */
async function fetchManifest(url: URL, timeoutMs: number): Promise<Servers | undefined> {
  const unavailable = (reason: string): never => {
    throw new MultihomeError(
      'manifest-unavailable',
      `Could not load the manifest from ${url.host}: ${reason}.`,
    );
  };
  const answer = await probe(url.href, { timeoutMs, limitBytes: MANIFEST_BYTES, redirect: 'follow' });
  if (typeof answer === 'string') return unavailable(answer);
  if (answer.status !== 200) unavailable(`HTTP ${answer.status}`);
  if (formatOf(answer)) return undefined;
  let value: unknown;
  try {
    value = JSON.parse(new TextDecoder().decode(answer.body));
  } catch {
    // The parser's own message quotes the text, and so perhaps a token.
    unavailable('the answer is not JSON, a playlist, an MPD or an MP4 file');
  }
  return fromManifest(value, answer.url);
}

/** The servers, best first, from a manifest's file or URL or from the video's URL on each. */
export async function readTarget(
  args: string[],
  timeoutMs: number,
  warn: (message: string) => void,
): Promise<Servers> {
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
