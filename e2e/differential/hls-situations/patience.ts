import { expect } from '@playwright/test';
import { padded } from '../media.js';
import { type Situation, askedFor, dieAt, startMsOf } from '../situation.js';
import { DIRECT, copyOf, editMaster, inTurn, other, segmentOf, serve } from './tailor.js';

const COMMENTS = `# ${'.'.repeat(997)}\n`.repeat(720);

/** Timers fire only on whole seconds, as they do in a tab that is hidden. */
const BACKGROUND_TAB = `{
  const [after, cancel] = [setTimeout, clearTimeout];
  const timers = new Map();
  let count = 0;
  const start = (repeats) => (call, ms = 0, ...values) => {
    const id = --count;
    const arm = () => {
      const now = performance.now();
      timers.set(id, after(fire, Math.ceil((now + Math.max(ms, 5)) / 1000) * 1000 - now));
    };
    const fire = () => (repeats && arm(), call(...values));
    arm();
    return id;
  };
  globalThis.setTimeout = start(false);
  globalThis.setInterval = start(true);
  globalThis.clearTimeout = globalThis.clearInterval = (id) => cancel(timers.get(id));
  undefined;
}`;

export const patience: Situation[] = [
  {
    title: 'the first segment takes 11 s to begin, which the load policy allows',
    both: {
      alter: (answer, { file }) =>
        file.kind === 'segment' && file.index === 0 && { ...answer, delayMs: 11_000 },
    },
    config: `{ fragLoadPolicy: { default: {
      ...Hls.DefaultConfig.fragLoadPolicy.default, maxTimeToFirstByteMs: 60000 } } }`,
    faulty: true,
    plan: { goalSecond: 1 },
    verify: ({ stock, ours }) => expect(startMsOf(ours)).toBeLessThan(startMsOf(stock) + 3000),
  },
  {
    title: 'a 720 KB playlist comes at 120 KB/s, with four renditions',
    both: {
      packaging: { renditions: ['high', 'low'] },
      others: ['22.m3u8', '24.m3u8'],
      alter: inTurn(
        editMaster((text, { link }) => {
          const variant = (kilobits: number) =>
            `#EXT-X-STREAM-INF:BANDWIDTH=${kilobits}000,RESOLUTION=32x32,CODECS="avc1.42c00a"\n${link(other(`${kilobits}.m3u8`))}\n`;
          return text + variant(22) + variant(24);
        }),
        serve({ '22.m3u8': copyOf('low'), '24.m3u8': copyOf('low') }),
        ({ body }, { file }) =>
          file.kind !== 'entry' &&
          typeof body === 'string' && { body: body + COMMENTS, bytesPerSecond: 120_000 },
      ),
    },
    settings: { rendition: 'auto' },
    faulty: true,
    plan: { goalSecond: 1 },
    verify({ stock, ours }) {
      expect(startMsOf(ours)).toBeLessThan(startMsOf(stock) + 3000);
      expect(ours.pictures[0]?.width).toBe(stock.pictures[0]?.width);
    },
  },
  {
    title: 'native playback takes 5 s to start, and makes progress all the while',
    browser: 'delete globalThis.MediaSource, delete globalThis.WebKitMediaSource',
    both: {
      ranges: 'ignored',
      packaging: { container: 'fmp4' },
      rename: ({ kind }) => kind === 'entry' && { path: 'film.mp4' },
      alter(_, asked) {
        const init = asked.cdn.packager.answer({ kind: 'init', track: 'low' }, asked).body as Buffer;
        const seconds = [0, 1, 2, 3].map((second) => segmentOf(asked, 'low', second));
        const body = Buffer.concat([padded(init, 'fmp4', 1e6), ...seconds]);
        return { body, type: 'video/mp4', bytesPerSecond: 2e5 };
      },
    },
    plan: { goalSecond: 1 },
    verify({ stock, ours }) {
      expect(startMsOf(stock)).toBeGreaterThan(4500);
      expect(ours.a.log).toHaveLength(stock.a.log.length);
    },
  },
  {
    title: 'a background tab notices silence as soon as its timers allow',
    browser: BACKGROUND_TAB,
    both: { packaging: DIRECT },
    death: dieAt({ kind: 'entry' }, 'hang'),
    plan: { goalSecond: 1 },
    // In the foreground it takes 0.8 s, which is the second tick at the latest.
    verify: ({ bereft }) => expect(askedFor(bereft.b, {})[0]!.atMs - bereft.a.death!.atMs).toBeLessThan(2600),
  },
];
