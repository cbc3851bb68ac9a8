import type { Answer, Context, Packager } from './cdn.js';
import type { Combination, Dressing, File, Stream } from './dressing.js';
import { HlsPackager, LIVE_START_SECONDS } from './hls-packager.js';
import { HEIGHT, MEDIA_SECONDS, type Media, WIDTHS } from './media.js';

const LIVE_WINDOW_SEGMENTS = 7;
const FLAWS_OF_HLS = ['gap', 'discontinuity', 'image-header', 'trailing-bytes', 'playlist-404'];

const escaped = (text: string) => text.replaceAll('&', '&amp;');

/** The nearest thing to a combination that DASH can express. */
export function asDash(combination: Combination): Combination {
  const { stream, a, b } = combination;
  const dress = ({ packaging, hiccup, ...rest }: Dressing): Dressing => ({
    ...rest,
    ...(hiccup && { hiccup: hiccup.kind === 'playlist' ? { ...hiccup, kind: 'entry' } : hiccup }),
    packaging: {
      ...packaging,
      container: 'fmp4',
      encryption: 'none',
      audio: packaging.audio === 'none' ? 'none' : 'alternate',
      // The CDN then keeps a session when the entry is loaded again.
      direct: stream.live,
    },
  });
  const flaw = FLAWS_OF_HLS.includes(stream.flaw?.type ?? '') ? undefined : stream.flaw;
  return { ...combination, stream: { ...stream, flaw }, a: dress(a), b: dress(b) };
}

/**
 * The tiny stream as DASH, in one dressing. Segments get a template where one fits their links, and else a list.
 * `dates` asks for a timeline, `variable` links for a `BaseURL`, and `variable-token` for `UrlQueryInfo`.
 */
export class DashPackager implements Packager {
  /** The media files are the same as for HLS. */
  private readonly hls: HlsPackager;

  constructor(
    media: Media,
    private readonly stream: Stream,
    private readonly dressing: Dressing,
    cdn: string,
  ) {
    const packaging = { ...dressing.packaging, direct: false };
    this.hls = new HlsPackager(media, stream, { ...dressing, packaging }, cdn);
  }

  files = () => this.hls.files().filter(({ kind }) => kind !== 'playlist' && kind !== 'key');

  name = (file: File) =>
    file.kind === 'entry' ? { path: `${this.dressing.entryName}.mpd` } : this.hls.name(file);

  answer(file: File, context: Context): Answer {
    if (file.kind !== 'entry') return this.hls.answer(file, context);
    const { guard, packaging } = this.dressing;
    const { renditions, audio, subtitles, extraBits, padBytes, segmentSeconds } = packaging;
    const set = (attributes: string, representations: string[]) =>
      `<AdaptationSet ${attributes}>\n${representations.join('\n')}\n</AdaptationSet>`;
    const representation = (track: string, attributes: string) =>
      `<Representation id="${track}" ${attributes}>${this.addressing(track, context)}</Representation>`;
    const videos = renditions.map((track) => {
      const bits = { low: 20_000, high: 30_000 }[track] + padBytes * 8 + extraBits;
      return representation(track, `bandwidth="${bits}" width="${WIDTHS[track]}" height="${HEIGHT}"`);
    });
    const timing = this.stream.live
      ? `type="dynamic" minimumUpdatePeriod="PT1S" suggestedPresentationDelay="PT${3 * segmentSeconds}S"
         timeShiftBufferDepth="PT${(LIVE_WINDOW_SEGMENTS - 1) * segmentSeconds}S"
         availabilityStartTime="${new Date(context.startedAtMs - LIVE_START_SECONDS * 1000).toISOString()}"`
      : `type="static" mediaPresentationDuration="PT${this.stream.seconds}S"`;
    const lines = [
      `<MPD xmlns="urn:mpeg:dash:schema:mpd:2011" xmlns:up="urn:mpeg:dash:schema:urlparam:2014" minBufferTime="PT1S" ${timing}>`,
      guard === 'variable-token' &&
        `<EssentialProperty schemeIdUri="urn:mpeg:dash:urlparam:2014">
         <up:UrlQueryInfo queryTemplate="$query:token$" queryString="token=${context.addresses.secret('token')}"/>
         </EssentialProperty>`,
      '<Period id="show" start="PT0S">',
      set('mimeType="video/mp4" codecs="avc1.42c00a"', videos),
      audio !== 'none' &&
        set('mimeType="audio/mp4" codecs="mp4a.40.2"', [representation('audio', 'bandwidth="8000"')]),
      subtitles && set('mimeType="text/vtt" lang="en"', [representation('text', 'bandwidth="100"')]),
      '</Period></MPD>',
    ];
    return { body: lines.filter(Boolean).join('\n'), type: 'application/dash+xml' };
  }

  private addressing(track: string, context: Context): string {
    const { guard, entryLinks, names, firstNumber, dates, lagMs, packaging } = this.dressing;
    const { segmentSeconds: seconds, byteRanges } = packaging;
    const { live } = this.stream;
    const edge = live ? LIVE_START_SECONDS + (context.elapsedMs - lagMs) / 1000 : this.stream.seconds;
    const count = Math.floor(Math.min(edge, MEDIA_SECONDS) / seconds);
    const published = Array.from({ length: count }, (_, place) => place * seconds);
    const starts = live ? published.slice(-LIVE_WINDOW_SEGMENTS) : published;
    const [first = 0] = starts;
    const hasRanges = byteRanges && track !== 'text';

    const base = entryLinks === 'variable' ? new URL('/', context.url({ kind: 'init', track })).href : '';
    const link = (file: File) => {
      const written = context.link(file).slice(base.length);
      return escaped(guard === 'variable-token' ? written.replace(/[?&]token=\w+/, '') : written);
    };
    const linkOf = (index: number) => link({ kind: 'segment', track, index: hasRanges ? undefined : index });
    const init = track === 'text' ? '' : link({ kind: 'init', track });
    const baseUrl = base && `<BaseURL>${base}</BaseURL>`;
    const timeline = `<SegmentTimeline><S t="${first}" d="${seconds}" r="${starts.length - 1}"/></SegmentTimeline>`;

    const numberOf = (start: number) => (names === 'numbered' ? firstNumber : 0) + start / seconds;
    const isByTime = names === 'query';
    const media = linkOf(first).replace(isByTime ? /(?<=start=)\d+/ : /\d+(?=\.(m4s|vtt))/, () =>
      isByTime ? '$Time$' : '$Number$',
    );
    const filled = (start: number) => media.replace(/\$\w+\$/, String(isByTime ? start : numberOf(start)));
    if (!hasRanges && starts.every((start) => filled(start) === linkOf(start))) {
      const common = `media="${media}" ${init && `initialization="${init}"`}`;
      return dates || lagMs || isByTime
        ? `${baseUrl}<SegmentTemplate ${common} startNumber="${numberOf(first)}">${timeline}</SegmentTemplate>`
        : `${baseUrl}<SegmentTemplate ${common} startNumber="${numberOf(0)}" duration="${seconds}"/>`;
    }

    const endOf = (start: number) =>
      published.reduce((sum, at) => sum + (at <= start ? this.hls.segment(track, at).length : 0), 0);
    const entries = starts.map((start) => {
      const range = hasRanges ? ` mediaRange="${endOf(start - seconds)}-${endOf(start) - 1}"` : '';
      return `<SegmentURL media="${linkOf(start)}"${range}/>`;
    });
    return `${baseUrl}<SegmentList startNumber="${firstNumber + 1 + first / seconds}">
      ${init && `<Initialization sourceURL="${init}"/>`}${timeline}${entries.join('\n')}</SegmentList>`;
  }
}
