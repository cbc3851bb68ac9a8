import { expect } from '@playwright/test';
import type { View } from '../lab.js';
import { type Situation, askedFor, dieAfter, secondsMissed } from '../situation.js';
import { LIVE_START_SECONDS } from '../hls-packager.js';
import { type Alter, DIRECT, cut, editMedia } from './tailor.js';

/** Two reloads after the start bring this second. */
const SHORT = { goalSecond: 7 };
const ONE_503 = { hiccup: { kind: 'entry', nth: 2 } } as const;

function playsEverySecond({ ours }: { ours: View }) {
  expect(ours.a.log.map(({ status }) => status)).toContain(503);
  expect(secondsMissed(ours)).toEqual([]);
}

const sequenceOf = (text: string) => Number(/MEDIA-SEQUENCE:(\d+)/.exec(text)?.[1]);

/** Holds a reload until the segment that it names exists, and leaves old segments out when asked to. */
const blockAndSkip: Alter = (usual, asked) => {
  const { file, exchange, cdn, elapsedMs } = asked;
  if (file.kind !== 'playlist') return undefined;
  const query = new URL(exchange.url).searchParams;
  let text = usual.body as string;
  const ahead = Number(query.get('_HLS_msn') ?? 0) - (sequenceOf(text) + cut(text).segments.length - 1);
  // RFC 8216bis has a server refuse a number that is more than two past its last.
  if (ahead > 2) return { status: 400 };
  const delayMs = ahead > 0 ? ahead * 1000 - (elapsedMs % 1000) : 0;
  text = cdn.packager.answer(file, { ...asked, elapsedMs: elapsedMs + delayMs }).body as string;
  const { head, segments } = cut(text);
  const skipped = query.has('_HLS_skip') ? 3 : 0;
  const control = '#EXT-X-SERVER-CONTROL:CAN-BLOCK-RELOAD=YES,CAN-SKIP-UNTIL=6\n';
  const skip = skipped ? `#EXT-X-SKIP:SKIPPED-SEGMENTS=${skipped}\n` : '';
  return { delayMs, body: head + control + skip + segments.slice(skipped).join('') };
};

/** Answers playlists as they stood at another time. */
const timed =
  (time: (elapsedMs: number) => number): Alter =>
  (_, asked) =>
    asked.file.kind === 'playlist' &&
    asked.cdn.packager.answer(asked.file, { ...asked, elapsedMs: time(asked.elapsedMs) });

const situations: Situation[] = [
  {
    title: 'each CDN lists its own host, and one reload gets a 503',
    both: { entryLinks: 'absolute', packaging: DIRECT },
    a: ONE_503,
    plan: SHORT,
    verify: playsEverySecond,
  },
  {
    title: "the backup's numbers are one higher, and one reload gets a 503",
    both: { packaging: DIRECT },
    a: ONE_503,
    b: { firstNumber: 1 },
    plan: SHORT,
    verify: playsEverySecond,
  },
  {
    title: 'audio and video playlists differ only in their query, and in their numbers',
    both: {
      names: 'query',
      dates: true,
      packaging: { audio: 'alternate' },
      alter: editMedia((text, { file }) =>
        text.replace(
          /(?<=MEDIA-SEQUENCE:)\d+/,
          (number) => `${Number(number) + (file.track === 'audio' ? 500 : 0)}`,
        ),
      ),
    },
    plan: SHORT,
  },
  {
    title: 'blocking reloads and delta playlists, with other numbers on the backup',
    from: 'https://github.com/shaka-project/shaka-player/pull/5414',
    both: { guard: 'signed-query', dates: true, alter: blockAndSkip },
    a: { firstNumber: 1000 },
    death: dieAfter(2500),
    verify({ stock, bereft }) {
      expect(askedFor(stock.a, { kind: 'playlist' }).at(-1)?.url).toMatch(/_HLS_msn=.*_HLS_skip=/);
      expect(secondsMissed(bereft)).toEqual([]);
    },
  },
  {
    title: 'the playlist is published before its first segment',
    from: 'https://github.com/videojs/videojs-contrib-hls/pull/40',
    both: { alter: editMedia((text, { elapsedMs }) => (elapsedMs < 800 ? cut(text).head : text)) },
    settings: { rendition: 'auto' },
    faulty: true,
    plan: SHORT,
  },
  {
    title: 'the stream ends, with its last segments and ENDLIST in one reload',
    from: 'https://github.com/video-dev/hls.js/issues/3111',
    both: {
      packaging: DIRECT,
      alter: editMedia((text, asked) => {
        if (asked.nth < 3) return text;
        const last = asked.cdn.packager.answer(asked.file, { ...asked, elapsedMs: 3000 });
        return `${last.body as string}#EXT-X-ENDLIST\n`;
      }),
    },
    plan: { goalSecond: LIVE_START_SECONDS + 2 },
    death: dieAfter(500),
  },
  {
    title: 'the encoder pauses, so that every playlist stands still',
    from: 'https://github.com/video-dev/hls.js/issues/4915',
    both: { alter: timed((elapsedMs) => (elapsedMs < 3500 ? 0 : elapsedMs)) },
    faulty: true,
    plan: SHORT,
  },
];

export const live = situations.map((situation): Situation => ({
  ...situation,
  title: `live: ${situation.title}`,
  stream: { live: true },
}));
