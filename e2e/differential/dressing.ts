import { createHash } from 'node:crypto';
import type { Container } from './media.js';

/** The primary, the backup, and a third party that Multihome is not told of. */
export type CdnName = 'a' | 'b' | 'c';

/** What a file is, whatever a CDN calls it. */
export interface File {
  kind: 'entry' | 'playlist' | 'init' | 'key' | 'segment' | 'other';
  /** `low`, `high`, `audio` or `text`. An `other` file has its name here. */
  track?: string;
  /** The second at which a segment starts, or a key's number. A track's one file of byte ranges has none. */
  index?: number;
}

export const idOf = ({ kind, track, index }: File) =>
  [kind, track, index].filter((part) => part !== undefined).join(' ');

const GUARDS = [
  'none',
  /** `?token=` on the entry alone. */
  'entry-token',
  /** The CDN writes the entry's `?token=` into every link. */
  'echoed-token',
  /** The same, through the format's own variables. */
  'variable-token',
  /** A token in the base path that the page is given. */
  'base-token',
  /** Each file has its own `?sig=`. */
  'signed-query',
  /** The same, but new in each copy of a playlist, and soon expired. */
  'expiring-query',
  /** Each file has its own signature, as a directory or in its name. */
  'signed-path',
  'signed-name',
  /** Each request for the entry opens a session, which its links carry or a cookie does. */
  'session-query',
  'session-path',
  'session-directory',
  'session-cookie',
] as const;
const LINKS = ['relative', 'dot', 'parent', 'root', 'absolute', 'scheme-relative', 'variable'] as const;
const REDIRECTS = ['entry-to-host', 'entry-to-session', 'playlists-to-host', 'segments-to-host'] as const;
/** `numbered` names follow the sequence number, `query` ones differ only there, and `odd` ones need escapes. */
const NAMES = ['own', 'numbered', 'query', 'odd'] as const;

/** How the stream is cut and wrapped. Two CDNs that differ here may have no file in common. */
export interface Packaging {
  container: Container;
  audio: 'none' | 'muxed' | 'alternate';
  subtitles: boolean;
  segmentSeconds: number;
  byteRanges: boolean;
  /** `sequence` takes the IV from the segment's number. `rotating` changes the key every four seconds. */
  encryption: 'none' | 'fixed' | 'sequence' | 'rotating';
  /** Keys are made from this. */
  keySeed: number;
  /** In the order in which they are listed. */
  renditions: ('low' | 'high')[];
  /** The entry is the first rendition's own playlist. */
  direct: boolean;
  /** Added to each declared bandwidth. */
  extraBits: number;
  padBytes: number;
}

export interface Dressing {
  packaging: Packaging;
  base: string;
  entryName: string;
  guard: (typeof GUARDS)[number];
  /** Tokens break if they are encoded again, as a player does to a query that it adds CMCD to. */
  fragileTokens: boolean;
  /** How the entry, and how the playlists below it, write their links. */
  entryLinks: (typeof LINKS)[number];
  playlistLinks: (typeof LINKS)[number];
  redirect: 'none' | (typeof REDIRECTS)[number];
  /** Segments lie on another host of the CDN than playlists do. */
  mediaHost: boolean;
  names: 'plain' | (typeof NAMES)[number];
  firstNumber: number;
  dates: boolean;
  /** How far a live edge is behind the encoder. */
  lagMs: number;
  ranges: 'exposed' | 'hidden' | 'ignored';
  gzipPlaylists: boolean;
  /** Answers have no `Content-Length`. */
  chunked: boolean;
  /** Without CORS headers, a refusal looks to the page like a broken connection. */
  corsOnErrors: boolean;
  /** This CDN answers 503 to the nth request for a kind of file. */
  hiccup?: { kind: File['kind']; nth: number };
}

/** Oddities that are no fault: the primary is still healthy. */
const ODDITIES = ['gap', 'discontinuity', 'image-header', 'html-type', 'trailing-bytes'] as const;
/** What an origin gets wrong. */
const FAULTS = ['empty', 'noise', 'segment-404', 'segment-500', 'playlist-404', 'subtitles-500'] as const;
export const isFault = (flaw?: Stream['flaw']) => FAULTS.some((fault) => fault === flaw?.type);

export interface Stream {
  live: boolean;
  /** The length of a stream that is not live. */
  seconds: number;
  flaw?: { type: (typeof ODDITIES)[number] | (typeof FAULTS)[number]; second: number; only?: CdnName };
}

/** The stream as one CDN has it. A flaw is on every CDN, as from a shared origin, unless it names one. */
export const streamOn = (cdn: CdnName, stream: Stream): Stream =>
  (stream.flaw?.only ?? cdn) === cdn ? stream : { ...stream, flaw: undefined };

/** What the page asks of its player, whichever that is. */
export interface Settings {
  via: 'sources' | 'manifest';
  cmcd: 'none' | 'query' | 'headers';
  /** The page's own hook sends cookies, or adds a header. */
  cookies: boolean;
  header: boolean;
  rendition: 'auto' | 'lowest' | 'switch';
  seek: boolean;
}

export interface Death {
  how: 'reset' | 'hang' | '503' | '403' | 'cut';
  /** The share of the stock player's requests that the primary answers first. */
  after: number;
}

export interface Combination {
  seed: number;
  stream: Stream;
  a: Dressing;
  b: Dressing;
  settings: Settings;
  death: Death;
}

export const PLAIN_PACKAGING: Packaging = {
  container: 'ts',
  audio: 'none',
  subtitles: false,
  segmentSeconds: 1,
  byteRanges: false,
  encryption: 'none',
  keySeed: 0,
  renditions: ['low', 'high'],
  direct: false,
  extraBits: 0,
  padBytes: 0,
};

export const PLAIN: Dressing = {
  packaging: PLAIN_PACKAGING,
  base: '/',
  entryName: 'main',
  guard: 'none',
  fragileTokens: true,
  entryLinks: 'relative',
  playlistLinks: 'relative',
  redirect: 'none',
  mediaHost: false,
  names: 'plain',
  firstNumber: 0,
  dates: false,
  lagMs: 0,
  ranges: 'exposed',
  gzipPlaylists: false,
  chunked: false,
  corsOnErrors: true,
};

export const PLAIN_SETTINGS: Settings = {
  via: 'sources',
  cmcd: 'none',
  cookies: false,
  header: false,
  rendition: 'lowest',
  seek: false,
};

export function dice(seed: number) {
  let turn = 0;
  // A hash, because a linear generator gives neighbouring seeds much the same throws.
  const random = () => createHash('md5').update(`${seed} ${turn++}`).digest().readUInt32BE() / 2 ** 32;
  const chance = (share: number) => random() < share;
  const pick = <Item>(items: readonly Item[]) => items[Math.floor(random() * items.length)] as Item;
  /** One of `items` in this share of throws, and else the usual thing. */
  const vary = <const Usual, const Item>(usual: Usual, share: number, items: readonly Item[]) =>
    chance(share) ? pick(items) : usual;
  return { random, chance, pick, vary };
}
type Dice = ReturnType<typeof dice>;

function randomPackaging({ chance, pick, vary }: Dice): Packaging {
  const direct = chance(0.15);
  return {
    ...PLAIN_PACKAGING,
    container: pick(['ts', 'fmp4'] as const),
    audio: vary('none', 0.6, direct ? ['muxed'] : ['muxed', 'alternate']),
    subtitles: !direct && chance(0.25),
    byteRanges: chance(0.2),
    encryption: vary('none', 0.3, ['fixed', 'sequence', 'rotating']),
    renditions: chance(0.7) ? ['low', 'high'] : ['high', 'low'],
    direct,
    padBytes: vary(0, 0.25, [40_000]),
  };
}

/** The same programme from another packager. */
function repackaged(packaging: Packaging, { pick }: Dice): Packaging {
  const change = pick<Partial<Packaging>>([
    { container: packaging.container === 'ts' ? 'fmp4' : 'ts' },
    { audio: packaging.audio === 'muxed' && !packaging.direct ? 'alternate' : 'muxed' },
    { subtitles: !packaging.subtitles && !packaging.direct },
    { segmentSeconds: 2 },
    { byteRanges: !packaging.byteRanges },
    { encryption: packaging.encryption === 'none' ? 'fixed' : packaging.encryption, keySeed: 1 },
    { renditions: packaging.renditions.toReversed() },
    { renditions: ['high'] },
    { extraBits: 1234 },
    { direct: !packaging.direct, audio: packaging.audio === 'none' ? 'none' : 'muxed', subtitles: false },
  ]);
  return { ...packaging, ...change };
}

function randomDressing({ chance, pick, vary }: Dice, packaging: Packaging, stream: Stream): Dressing {
  const hiccup = { kind: pick(['playlist', 'segment'] as const), nth: stream.live ? pick([2, 3]) : 1 };
  return {
    packaging,
    base: pick(['/', '/one/', '/two/', '/cdn/v1/']),
    entryName: 'main',
    guard: vary('none', 0.85, GUARDS),
    fragileTokens: true,
    entryLinks: vary('relative', 0.5, LINKS),
    playlistLinks: vary('relative', 0.5, LINKS),
    redirect: vary('none', 0.4, REDIRECTS),
    mediaHost: chance(0.12),
    names: vary('plain', 0.4, NAMES),
    firstNumber: vary(0, stream.live ? 0.6 : 0.25, [1, 1000]),
    dates: chance(stream.live ? 0.5 : 0.1),
    lagMs: stream.live ? vary(0, 0.3, [400, 1200]) : 0,
    ranges: vary('exposed', 0.5, packaging.byteRanges ? ['hidden'] : ['hidden', 'hidden', 'ignored']),
    gzipPlaylists: chance(0.2),
    chunked: chance(0.12),
    corsOnErrors: chance(0.8),
    ...(chance(0.12) && { hiccup }),
  };
}

/** One stream, dressed independently for each CDN. A seed always gives the same combination. */
export function combination(seed: number): Combination {
  const throws = dice(seed);
  const { random, chance, pick, vary } = throws;

  const live = chance(0.35);
  const flawType = vary(undefined, 0.4, [...ODDITIES, ...FAULTS]);
  const second = live ? pick([6, 7]) : pick([0, 2, 3, 5]);
  const flaw = flawType && { type: flawType, second, only: vary(undefined, 0.45, ['a', 'b']) };
  const stream: Stream = { live, seconds: 10, flaw };

  const packaging = randomPackaging(throws);
  if (flawType === 'image-header') packaging.container = 'ts';
  if (flawType === 'subtitles-500') Object.assign(packaging, { direct: false, subtitles: true });
  const a = randomDressing(throws, packaging, stream);
  const b = randomDressing(throws, chance(0.3) ? repackaged(packaging, throws) : packaging, stream);

  const via = pick(['sources', 'manifest'] as const);
  if (via === 'sources' && chance(0.15)) b.entryName = 'master';
  const settings: Settings = {
    via,
    cmcd: vary('none', 0.35, ['query', 'query', 'headers']),
    cookies: [a, b].some(({ guard }) => guard === 'session-cookie'),
    header: chance(0.1),
    // A player that is held to one rendition cannot step round a fault.
    rendition: isFault(flaw) ? 'auto' : pick(['auto', 'lowest', 'switch'] as const),
    seek: !live && chance(0.15),
  };
  if (settings.cmcd === 'query') a.fragileTokens = b.fragileTokens = false;
  const death = { how: vary('reset', 0.6, ['hang', '503', '403', 'cut']), after: random() * 0.85 };
  return { seed, stream, a, b, settings, death };
}

function differences(value: object, usual: object): string[] {
  return Object.entries(value)
    .filter(([key, own]) => key !== 'packaging' && JSON.stringify(own) !== JSON.stringify(usual[key]))
    .map(([key, own]) => (own === true ? key : `${key}=${JSON.stringify(own).replaceAll('"', '')}`));
}

/** Names only what is not plain. */
export function describe({ stream, a, b, settings, death }: Combination): string {
  const cdn = (dressing: Dressing) =>
    [...differences(dressing, PLAIN), '|', ...differences(dressing.packaging, PLAIN_PACKAGING)].join(' ');
  const { live, flaw } = stream;
  return [
    `stream: ${live ? 'live' : 'on demand'} ${flaw ? `${flaw.type} at ${flaw.second} s on ${flaw.only ?? 'both'}` : ''}`,
    `a: ${cdn(a)}`,
    `b: ${cdn(b)}`,
    `page: ${differences(settings, PLAIN_SETTINGS).join(' ')}`,
    `death: ${death.how} after ${Math.round(death.after * 100)}% of the requests`,
  ].join('\n');
}
