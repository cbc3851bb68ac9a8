import { createCipheriv, createHash } from 'node:crypto';
import type { Answer, Context, Packager } from './cdn.js';
import type { Dressing, File, Stream } from './dressing.js';
import { type Encoding, HEIGHT, MEDIA_SECONDS, type Media, WIDTHS, padded } from './media.js';

/** A live stream has been running this long when its view begins. */
export const LIVE_START_SECONDS = 6;
const LIVE_WINDOW_SEGMENTS = 7;
const KEY_SECONDS = 4;
const FIXED_IV = Buffer.alloc(16, 7);
const PNG = Buffer.from(
  'iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAADUlEQVR42mNk+M9QDwADhgGAWjR9awAAAABJRU5ErkJggg==',
  'base64',
);
const PLAYLIST_TYPE = 'application/vnd.apple.mpegurl';

const clock = (seconds: number) => new Date(seconds * 1000).toISOString().slice(11, 23);

/** The tiny stream as HLS, in one dressing. */
export class HlsPackager implements Packager {
  private readonly packaging: Dressing['packaging'];
  private readonly tracks: string[];
  /** The second at which each segment starts. */
  private readonly starts: number[] = [];
  private readonly segments = new Map<string, Buffer>();

  constructor(
    private readonly media: Media,
    private readonly stream: Stream,
    private readonly dressing: Dressing,
    private readonly cdn: string,
  ) {
    this.packaging = dressing.packaging;
    const { renditions, direct, audio, subtitles, segmentSeconds } = this.packaging;
    this.tracks = direct ? renditions.slice(0, 1) : [...renditions];
    if (audio === 'alternate') this.tracks.push('audio');
    if (subtitles) this.tracks.push('text');
    const seconds = stream.live ? MEDIA_SECONDS : stream.seconds;
    for (let start = 0; start < seconds; start += segmentSeconds) this.starts.push(start);
  }

  files(): File[] {
    const keys = new Set(this.starts.map((start) => this.keyNumber(start)));
    return [
      { kind: 'entry' },
      ...[...keys].map((index): File => ({ kind: 'key', index })),
      ...this.tracks.flatMap((track): File[] => [
        { kind: 'playlist', track },
        { kind: 'init', track },
        ...(this.hasRanges(track)
          ? [{ kind: 'segment', track } as const]
          : this.starts.map((index): File => ({ kind: 'segment', track, index }))),
      ]),
    ];
  }

  name({ kind, track, index }: File) {
    const { names, entryName } = this.dressing;
    if (kind === 'entry') return { path: `${entryName}.m3u8` };
    if (kind === 'other') return { path: String(track) };
    if (kind === 'key') return { path: `keys/${index}.key` };
    const folder = { own: `${this.cdn}_${track}`, odd: `${track}%20(v1),+%C3%A9` }[names] ?? track;
    if (kind === 'init') return { path: `${folder}/init.mp4` };
    if (kind === 'playlist') {
      return names === 'query'
        ? { path: 'list.m3u8', parameters: [`t=${track}`] }
        : { path: `${folder}/index.m3u8` };
    }
    const extension = track === 'text' ? 'vtt' : { ts: 'ts', fmp4: 'm4s' }[this.packaging.container];
    if (index === undefined) return { path: `${folder}/all.${extension}` };
    if (names === 'query') return { path: `seg.${extension}`, parameters: [`t=${track}`, `start=${index}`] };
    const number = names === 'numbered' ? this.sequenceNumber(index) : index / this.packaging.segmentSeconds;
    return { path: `${folder}/${names === 'own' ? `${this.cdn}-chunk` : 's'}${number}.${extension}` };
  }

  answer(file: File, context: Context): Answer {
    const { kind, track = '', index } = file;
    if (kind === 'key') return { body: this.key(index ?? 0) };
    if (kind === 'init') return { body: this.encoding(track).init, type: 'video/mp4' };
    if (kind === 'segment') return this.answerSegment(track, index, context);
    if (kind === 'playlist' && track === 'low' && this.stream.flaw?.type === 'playlist-404')
      return { status: 404 };
    const isMaster = kind === 'entry' && !this.packaging.direct;
    const lines = isMaster ? this.master(context) : this.playlist(file.track ?? this.tracks[0]!, context);
    return { body: this.withVariables(file, lines, context), type: PLAYLIST_TYPE };
  }

  private answerSegment(track: string, index: number | undefined, context: Context): Answer {
    const flaw = this.stream.flaw?.type;
    if (track === 'text' && flaw === 'subtitles-500') return { status: 500 };
    const type = flaw === 'html-type' ? 'text/html' : 'application/octet-stream';
    const published = this.published(context);
    if (index === undefined)
      return { type, body: Buffer.concat(published.map((at) => this.segment(track, at))) };
    if (!published.includes(index)) return { status: 404 };
    if (track === 'low' && this.flawAt(index) === 'segment-404') return { status: 404 };
    if (track === 'low' && this.flawAt(index) === 'segment-500') return { status: 500 };
    return { type, body: this.segment(track, index) };
  }

  private published({ elapsedMs }: Context) {
    if (!this.stream.live) return this.starts;
    const edge = LIVE_START_SECONDS + (elapsedMs - this.dressing.lagMs) / 1000;
    return this.starts.filter((start) => start + this.packaging.segmentSeconds <= edge);
  }

  private flawAt(start: number) {
    const { flaw } = this.stream;
    const isHere = flaw && flaw.second >= start && flaw.second < start + this.packaging.segmentSeconds;
    return isHere ? flaw.type : undefined;
  }

  private hasRanges(track: string) {
    return this.packaging.byteRanges && track !== 'text';
  }

  private sequenceNumber(start: number) {
    return this.dressing.firstNumber + start / this.packaging.segmentSeconds;
  }

  private keyNumber(start: number) {
    return this.packaging.encryption === 'rotating' ? Math.floor(start / KEY_SECONDS) : 0;
  }

  private key(number: number) {
    return createHash('md5').update(`${this.packaging.keySeed} ${number}`).digest();
  }

  private encoding(track: string) {
    const { container, audio } = this.packaging;
    return this.media[container][(audio === 'muxed' ? `${track}-muxed` : track) as Encoding];
  }

  /** A segment's bytes, whether or not the stream lists it. */
  segment(track: string, start: number): Buffer {
    const id = `${track} ${start}`;
    const bytes = this.segments.get(id) ?? this.makeSegment(track, start);
    this.segments.set(id, bytes);
    return bytes;
  }

  private makeSegment(track: string, start: number): Buffer {
    const { container, segmentSeconds, padBytes, encryption } = this.packaging;
    const end = start + segmentSeconds;
    if (track === 'text')
      return Buffer.from(`WEBVTT\n\n${clock(start)} --> ${clock(end)}\nSecond ${start}\n`);

    let bytes: Buffer = Buffer.concat(this.encoding(track).seconds.slice(start, end));
    if (track !== 'audio') {
      bytes = padded(bytes, container, padBytes * segmentSeconds);
      const flaw = this.flawAt(start);
      if (flaw === 'empty' && !this.hasRanges(track)) return Buffer.alloc(0);
      if (flaw === 'noise' && track === 'low') bytes = Buffer.alloc(bytes.length, 'noise');
      if (flaw === 'trailing-bytes' && container === 'ts') bytes = Buffer.concat([bytes, Buffer.alloc(57)]);
      if (this.stream.flaw?.type === 'image-header' && container === 'ts')
        bytes = Buffer.concat([PNG, bytes]);
    }
    if (encryption === 'none') return bytes;
    const sequenceIv = Buffer.alloc(16);
    sequenceIv.writeUInt32BE(this.sequenceNumber(start), 12);
    const iv = encryption === 'sequence' ? sequenceIv : FIXED_IV;
    const cipher = createCipheriv('aes-128-cbc', this.key(this.keyNumber(start)), iv);
    return Buffer.concat([cipher.update(bytes), cipher.final()]);
  }

  private master({ link }: Context): string[] {
    const { renditions, audio, subtitles, extraBits, padBytes } = this.packaging;
    const lines: string[] = [];
    let groups = '';
    const alternate = (type: string, track: string) => {
      const uri = link({ kind: 'playlist', track });
      lines.push(
        `#EXT-X-MEDIA:TYPE=${type},GROUP-ID="${track}",NAME="English",LANGUAGE="en",DEFAULT=YES,URI="${uri}"`,
      );
      groups += `,${type}="${track}"`;
    };
    if (audio === 'alternate') alternate('AUDIO', 'audio');
    if (subtitles) alternate('SUBTITLES', 'text');
    for (const track of renditions) {
      const bits = { low: 20_000, high: 30_000 }[track] + padBytes * 8 + extraBits;
      const codecs = `avc1.42c00a${audio === 'none' ? '' : ',mp4a.40.2'}`;
      lines.push(
        `#EXT-X-STREAM-INF:BANDWIDTH=${bits},RESOLUTION=${WIDTHS[track]}x${HEIGHT},CODECS="${codecs}"${groups}`,
        link({ kind: 'playlist', track }),
      );
    }
    return lines;
  }

  private playlist(track: string, context: Context): string[] {
    const { link, startedAtMs } = context;
    const { live, flaw } = this.stream;
    const { container, segmentSeconds, encryption } = this.packaging;
    const published = this.published(context);
    const listed = live ? published.slice(-LIVE_WINDOW_SEGMENTS) : published;
    const first = listed[0] ?? 0;
    const lines = [
      `#EXT-X-TARGETDURATION:${segmentSeconds}`,
      `#EXT-X-MEDIA-SEQUENCE:${this.sequenceNumber(first)}`,
    ];
    if (!live) lines.push('#EXT-X-PLAYLIST-TYPE:VOD');
    if (flaw?.type === 'discontinuity' && first >= flaw.second + 1)
      lines.push('#EXT-X-DISCONTINUITY-SEQUENCE:1');
    if (container === 'fmp4' && track !== 'text')
      lines.push(`#EXT-X-MAP:URI="${link({ kind: 'init', track })}"`);

    let offset = 0;
    let keyNumber = -1;
    for (const start of published) {
      const length = this.hasRanges(track) ? this.segment(track, start).length : 0;
      offset += length;
      if (start < first) continue;
      if (this.flawAt(start) === 'discontinuity' && start > 0) lines.push('#EXT-X-DISCONTINUITY');
      if (encryption !== 'none' && track !== 'text' && keyNumber !== this.keyNumber(start)) {
        keyNumber = this.keyNumber(start);
        const iv = encryption === 'sequence' ? '' : `,IV=0x${FIXED_IV.toString('hex')}`;
        lines.push(`#EXT-X-KEY:METHOD=AES-128,URI="${link({ kind: 'key', index: keyNumber })}"${iv}`);
      }
      if (this.dressing.dates) {
        const date = new Date(startedAtMs + (start - LIVE_START_SECONDS) * 1000);
        lines.push(`#EXT-X-PROGRAM-DATE-TIME:${date.toISOString()}`);
      }
      if (this.flawAt(start) === 'gap') lines.push('#EXT-X-GAP');
      lines.push(`#EXTINF:${segmentSeconds.toFixed(3)},`);
      if (this.hasRanges(track)) lines.push(`#EXT-X-BYTERANGE:${length}@${offset - length}`);
      lines.push(link({ kind: 'segment', track, index: this.hasRanges(track) ? undefined : start }));
    }
    return live ? lines : [...lines, '#EXT-X-ENDLIST'];
  }

  /** Moves the token and the CDN's domain into variables, where the dressing asks for that. */
  private withVariables({ kind }: File, lines: string[], { addresses }: Context): string {
    const { guard, entryLinks, playlistLinks } = this.dressing;
    const head = ['#EXTM3U', '#EXT-X-VERSION:8'];
    let body = lines.join('\n');
    if (guard === 'variable-token') {
      head.push('#EXT-X-DEFINE:QUERYPARAM="token"');
      body = body.replaceAll(addresses.secret('token'), '{$token}');
    }
    if ((kind === 'entry' ? entryLinks : playlistLinks) === 'variable') {
      const isImported = kind !== 'entry' && entryLinks === 'variable';
      head.push(`#EXT-X-DEFINE:${isImported ? 'IMPORT="cdn"' : `NAME="cdn",VALUE="${addresses.domain}"`}`);
      body = body.replaceAll(addresses.domain, '{$cdn}');
    }
    return [...head, body, ''].join('\n');
  }
}
