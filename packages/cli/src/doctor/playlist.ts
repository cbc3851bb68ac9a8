import type { Answer } from './probe.js';
import { fileName, pathOf } from './target.js';
import type { Visit } from './visit.js';

/** Room for a day of one-second segments. */
export const PLAYLIST_BYTES = 16 << 20;

export interface Reference {
  /** Undefined where it lies below no server's base. */
  path: string | undefined;
  host: string;
}

export interface Playlist {
  /** It lists other playlists, not segments. */
  isMultivariant: boolean;
  isLive: boolean;
  usesRanges: boolean;
  /** The variants or the segments. Never empty. */
  entries: Reference[];
  /** The number of the segment after the last. */
  nextSequence: number;
}

const textOf = (answer: Answer): string => new TextDecoder().decode(answer.body).trimStart();

export const isPlaylist = (answer: Answer): boolean => textOf(answer).startsWith('#EXTM3U');

/** Reads as much of a playlist as it takes to find a segment, or notes why it cannot. */
export function readPlaylist(visit: Visit, path: string, answer: Answer): Playlist | undefined {
  const { server, servers, findings } = visit;
  const name = fileName(path);
  if (!isPlaylist(answer)) return findings.add('wrong-content', `${name} is not an HLS playlist.`);
  // As in the player, a redirect that keeps the path leaves the playlist's files on this server.
  const address = new URL(server.baseUrl + path);
  const keptPath = new URL(answer.url).pathname.endsWith(
    `/${encodeURI(path.split('?')[0]!).replaceAll('%25', '%')}`,
  );
  const base = keptPath ? address.href : answer.url;

  const text = textOf(answer);
  const variables = new Map(
    [...text.matchAll(/^#EXT-X-DEFINE:NAME="(.*?)",VALUE="(.*?)"/gm)].map(([, key, value]) => [key, value]),
  );
  const entries: Reference[] = [];
  let isGap = false;
  let count = 0;
  for (const line of text.split(/[\r\n]+/).map((line) => line.trim())) {
    isGap ||= line === '#EXT-X-GAP';
    if (!line || line.startsWith('#')) continue;
    const uri = line.replace(/\{\$([\w-]+)\}/g, (whole, key: string) => variables.get(key) ?? whole);
    if (!isGap && URL.canParse(uri, base)) {
      const { href, host } = new URL(uri, base);
      entries.push({ path: pathOf(servers, href), host });
    }
    isGap = false;
    count++;
  }
  if (entries.length === 0) return findings.add('wrong-content', `${name} lists nothing to play.`);
  const isMultivariant = /^#EXT-X-STREAM-INF/m.test(text);
  return {
    isMultivariant,
    isLive: !isMultivariant && !/^#EXT-X-(ENDLIST|PLAYLIST-TYPE:VOD)/m.test(text),
    usesRanges: /^#EXT-X-BYTERANGE/m.test(text),
    entries,
    nextSequence: Number(/^#EXT-X-MEDIA-SEQUENCE:(\d+)/m.exec(text)?.[1] ?? 0) + count,
  };
}
