import { expect } from '@playwright/test';
import { MIDWAY, type Situation, askedFor, dieAt } from '../situation.js';
import { DIRECT } from './tailor.js';

const TRANSCODE_MS = 100;
const TRANSCODER_QUERY = ['AudioCodec=aac,mp3', 'TranscodeReasons=Video,%20Audio', 'Tag=', 'h264-level=51'];

export const servers: Situation[] = [
  {
    title: 'a transcoder answers 500 to a second segment while it is making one',
    from: 'https://github.com/jellyfin/jellyfin/issues/17506',
    both: {
      alter(answer, { file, exchange, cdn }) {
        if (file.kind !== 'segment') return undefined;
        const before = askedFor(cdn, { kind: 'segment' }).at(-2);
        const isBusy = before && exchange.atMs - before.atMs < TRANSCODE_MS - 5;
        return isBusy ? { status: 500 } : { ...answer, delayMs: TRANSCODE_MS };
      },
    },
    plan: { rate: 1, goalSecond: 3 },
    verify: ({ ours }) => expect(ours.a.log.filter(({ status }) => status === 500)).toEqual([]),
  },
  {
    title: "a view resumes, and a transcoder's long query is in every link",
    from: 'https://github.com/jellyfin/jellyfin-web/issues/457',
    both: {
      guard: 'echoed-token',
      rename: ({ kind, index }, { path }) => ({
        path,
        parameters: [...TRANSCODER_QUERY, ...(kind === 'segment' ? [`runtimeTicks=${index}0000000`] : [])],
      }),
    },
    stream: { seconds: 10 },
    config: '{ startPosition: 4.5 }',
    death: dieAt({ kind: 'segment', index: 7 }),
    // A request for any earlier segment would send the transcoder back.
    verify: ({ bereft }) => expect(askedFor(bereft.b, { kind: 'segment' })[0]?.file?.index).toBe(7),
  },
  {
    title: 'a script redirects to the playlist',
    from: 'https://github.com/shaka-project/shaka-player/issues/8320',
    both: {
      redirect: 'entry-to-session',
      packaging: DIRECT,
      rename: ({ kind }) => kind === 'entry' && { path: 'stream.php', parameters: ['id=test'] },
    },
    death: MIDWAY,
  },
  {
    title: 'files have no extension and no length, and HEAD gets 404',
    from: 'https://github.com/shaka-project/shaka-player/issues/3142',
    both: {
      chunked: true,
      ranges: 'hidden',
      packaging: { padBytes: 40_000 },
      rename: (_, { path }) => ({ path: path.replace(/\.\w+$/, '') }),
      alter: (_, { exchange }) => exchange.method === 'HEAD' && { status: 404 },
    },
    death: dieAt({ kind: 'segment', index: 3 }, 'cut'),
  },
  {
    title: 'fMP4 segments are named .ts',
    from: 'https://github.com/shaka-project/shaka-player/issues/7158',
    both: {
      packaging: { container: 'fmp4' },
      rename: (_, { path }) => ({ path: path.replace('.m4s', '.ts') }),
    },
    death: MIDWAY,
  },
  {
    title: 'the master and the key are each given only once',
    from: 'https://github.com/videojs/video.js/issues/5336',
    both: {
      guard: 'session-query',
      packaging: { encryption: 'fixed' },
      alter: (_, { file, nth }) => ['entry', 'key'].includes(file.kind) && nth > 1 && { status: 403 },
    },
    settings: { rendition: 'switch' },
    death: MIDWAY,
  },
];
