import { expect } from '@playwright/test';
import type { Asked } from '../cdn.js';
import { padded } from '../media.js';
import { type Situation, askedFor, dieAt, notesOf } from '../situation.js';
import { ADVERT_SECOND, editMaster, editMedia, inTurn, other, playlist, segmentOf, serve } from './tailor.js';

/** Schedules an interstitial in place of two seconds of the programme. */
const interstitial = (second: number, attribute: (asked: Asked) => string) =>
  editMedia((text, asked) => {
    const start = Date.parse(/DATE-TIME:(.*)/.exec(text)![1]!) + second * 1000;
    const tag = `#EXT-X-DATERANGE:ID="break",CLASS="com.apple.hls.interstitial",START-DATE="${new Date(start).toISOString()}",DURATION=2,${attribute(asked)}`;
    return text.replace('#EXTINF', `${tag}\n#EXTINF`);
  });

const ADVERT_FILES = ['advert.m3u8', 'advert-low.m3u8', 'advert-high.m3u8', 'advert.ts', 'assets.json'];
const advertPlaylist = ({ link }: Asked) =>
  playlist('#EXT-X-TARGETDURATION:2', '#EXTINF:2,', link(other('advert.ts')), '#EXT-X-ENDLIST');
const advert = (padBytes: number, bytesPerSecond?: number) =>
  serve({
    'assets.json': ({ url }) => ({
      body: JSON.stringify({ ASSETS: [{ URI: url(other('advert.m3u8')), DURATION: 2 }] }),
    }),
    'advert.m3u8': ({ link }) =>
      playlist(
        '#EXT-X-STREAM-INF:BANDWIDTH=350000',
        link(other('advert-high.m3u8')),
        '#EXT-X-STREAM-INF:BANDWIDTH=300000',
        link(other('advert-low.m3u8')),
      ),
    'advert-high.m3u8': advertPlaylist,
    'advert-low.m3u8': advertPlaylist,
    'advert.ts'(asked) {
      const seconds = [0, 1].map((second) => segmentOf(asked, 'low', ADVERT_SECOND + second));
      return { body: padded(Buffer.concat(seconds), 'ts', padBytes), bytesPerSecond };
    },
  });

/** An I-frame's range ends inside its segment's `mdat`. */
const iFrames = (asked: Asked) =>
  playlist(
    '#EXT-X-TARGETDURATION:1',
    '#EXT-X-I-FRAMES-ONLY',
    `#EXT-X-MAP:URI="${asked.link({ kind: 'init', track: 'low' })}"`,
    ...[0, 1, 2, 3, 4, 5, 6].flatMap((index) => [
      '#EXTINF:1,',
      `#EXT-X-BYTERANGE:${segmentOf(asked, 'low', index).length - 5}@0`,
      asked.link({ kind: 'segment', track: 'low', index }),
    ]),
    '#EXT-X-ENDLIST',
  );

export const sidePlayers: Situation[] = [
  {
    title: "an interstitial's asset list gets the token, and fails over",
    both: {
      guard: 'entry-token',
      dates: true,
      others: ADVERT_FILES,
      alter: inTurn(
        interstitial(3, ({ link }) => `X-ASSET-LIST="${link(other('assets.json'))}"`),
        advert(0),
      ),
    },
    death: dieAt(other('assets.json')),
    plan: { advertSecond: ADVERT_SECOND },
    verify({ ours, bereft }) {
      expect(askedFor(ours.a, other('assets.json'))[0]?.url).toContain('token=zqa');
      expect(askedFor(bereft.b, other('assets.json'))[0]?.url).toContain('token=zqb');
      for (const view of [ours, bereft]) expect(view.advertSamples, view.title).toBeGreaterThan(0);
    },
  },
  {
    title: "an advert's slow segment loads, and costs the programme no quality",
    both: {
      dates: true,
      packaging: { renditions: ['high', 'low'], padBytes: 40_000 },
      others: ADVERT_FILES,
      alter: inTurn(
        interstitial(4, ({ url }) => `X-ASSET-URI="${url(other('advert.m3u8'))}"`),
        advert(100_000, 20_000),
      ),
    },
    stream: { seconds: 10 },
    settings: { rendition: 'auto' },
    faulty: true,
    plan: { advertSecond: ADVERT_SECOND },
    verify({ stock, ours }) {
      for (const { title, advertSamples } of [stock, ours]) expect(advertSamples, title).toBeGreaterThan(0);
      // The stock player itself now and then drops a rendition after the advert.
      expect([...new Set(ours.pictures.map(({ width }) => width))]).toEqual([48]);
    },
  },
  {
    title: "an I-frame player's ranges are not taken for damage",
    both: {
      packaging: { container: 'fmp4' },
      others: ['frames.m3u8'],
      alter: inTurn(
        editMaster(
          (text, { link }) =>
            `${text}#EXT-X-I-FRAME-STREAM-INF:BANDWIDTH=9000,RESOLUTION=32x32,CODECS="avc1.42c00a",URI="${link(other('frames.m3u8'))}"\n`,
        ),
        serve({ 'frames.m3u8': iFrames }),
      ),
    },
    script: `({ hls, report }) => hls.once('hlsFragBuffered', () => {
      const frames = hls.createIFramePlayer();
      frames.attachMedia(document.createElement('video'));
      frames.on('hlsFragBuffered', (_, { frag }) => report.note('I-frame ' + frag.sn));
      // hls.js ignores the call until its media is attached.
      frames.once('hlsLevelUpdated', () => {
        const asking = setInterval(() => frames.loadMediaAt(5.5), 300);
        for (const end of ['hlsFragLoading', 'hlsDestroying']) frames.once(end, () => clearInterval(asking));
      });
      frames.startLoad();
    })`,
    death: dieAt(other('frames.m3u8')),
    verify({ stock, ours, bereft }) {
      for (const view of [stock, ours, bereft]) expect(notesOf(view), view.title).toContain('I-frame 5');
    },
  },
];
