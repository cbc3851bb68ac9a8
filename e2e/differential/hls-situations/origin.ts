import { expect } from '@playwright/test';
import type { Answer } from '../cdn.js';
import { type Situation, askedFor, startMsOf } from '../situation.js';
import { type Alter, DIRECT, editMedia, inTurn } from './tailor.js';

const GIGABYTE = 1e9;

/** Moves a file's ranges a gigabyte in. Whoever asks for all of it gets the zeros before them, slowly. */
const farIn: Alter = inTurn(
  editMedia((text) => text.replaceAll(/(?<=@)\d+/g, (offset) => `${Number(offset) + GIGABYTE}`)),
  ({ body }, { file, exchange }): Answer | undefined => {
    if (file.kind !== 'segment') return undefined;
    const total = GIGABYTE + body!.length;
    const [, first, last] = /(\d+)-(\d+)/.exec(exchange.headers.range ?? '') ?? [];
    if (!first)
      return { body: Buffer.alloc(2e6), bytesPerSecond: 5e4, headers: { 'content-length': `${total}` } };
    return {
      status: 206,
      body: body!.slice(Number(first) - GIGABYTE, Number(last) + 1 - GIGABYTE),
      headers: { 'content-range': `bytes ${first}-${last}/${total}` },
    };
  },
);

const one416 = (nth: number): Situation => ({
  title: `a 416 for range ${nth}, a gigabyte into the file, puts only that range in doubt`,
  both: { packaging: { byteRanges: true }, alter: farIn },
  a: {
    alter: inTurn(farIn, (_, { file, cdn }) => {
      return file.kind === 'segment' && askedFor(cdn, { kind: 'segment' }).length === nth && { status: 416 };
    }),
  },
  stream: { seconds: 12 },
  settings: { rendition: 'auto' },
  verify({ ours }) {
    const [toPrimary, toBackup] = [ours.a, ours.b].map((cdn) => askedFor(cdn, { kind: 'segment' }));
    for (const { headers } of [...toPrimary!, ...toBackup!]) expect(headers.range).toMatch(/^bytes=\d{10}-/);
    expect(toPrimary!.slice(nth - 1, nth + 1).map(({ status }) => status)).toEqual([416, 206]);
  },
});

export const origin: Situation[] = [
  {
    title: 'every subtitle gives 500, for longer than an outage is waited out',
    stream: { seconds: 24, flaw: { type: 'subtitles-500', second: 0 } },
    both: { packaging: { subtitles: true } },
    plan: { rate: 1, goalSecond: 14 },
    verify: ({ ours }) => expect(askedFor(ours.a, { kind: 'segment', track: 'text' })).not.toEqual([]),
  },
  {
    title: 'a segment has no bytes on either CDN',
    stream: { flaw: { type: 'empty', second: 3 } },
    both: { packaging: DIRECT },
  },
  {
    title: "the first rendition's first segment gives 500 on both CDNs",
    stream: { flaw: { type: 'segment-500', second: 0 } },
    settings: { rendition: 'auto' },
    config: '{ startLevel: 0 }',
    verify({ stock, ours }) {
      expect(askedFor(ours.a, { kind: 'segment' })[0]?.status).toBe(500);
      expect(startMsOf(ours)).toBeLessThan(startMsOf(stock) + 3000);
    },
  },
  one416(1),
  one416(3),
  {
    title: 'a retry is not answered from the cache that holds the failure',
    both: {
      packaging: DIRECT,
      alter: (_, { file, nth }) =>
        file.index === 2 && nth === 1 && { status: 503, headers: { 'cache-control': 'max-age=600' } },
    },
    beyondStock: true,
    verify: ({ ours }) => expect(askedFor(ours.a, { index: 2 })[0]?.status).toBe(503),
  },
  {
    title: 'the manifest answers 429 with Retry-After',
    settings: { via: 'manifest' },
    alterManifest: (nth) => (nth === 1 ? { status: 429, headers: { 'retry-after': '1' } } : undefined),
    plan: { goalSecond: 1 },
    verify: ({ ours }) => expect(ours.a.log[0]!.atMs - ours.startedAtMs).toBeGreaterThanOrEqual(1000),
  },
];
