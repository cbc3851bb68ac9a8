import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { type MockCdn, startCdn } from '@multihome/testing';
import { readScript } from '../runner/scripts.js';
import { type Freeze, findFreezes } from './measure.js';
import type { Recording } from './play.js';
import { type Traced, trace } from './report.js';
import { BUFFER_SECONDS } from '@multihome/fixtures/stream-kinds.js';

const SAMPLE_MS = 100;
const WAIT_MS = 40_000;
/** A stall with more video than this in the buffer is a busy machine's doing. */
const EMPTY_SECONDS = 1;

/** Hashes each segment on its way from the loader to hls.js, before a worker takes the buffer. */
const WATCH_SEGMENTS = `
  seen.segments ??= [];
  seen.joined = [];
  player.on('segment', ({ path, parts }) => {
    if (new Set(parts.map(({ server }) => server)).size > 1) seen.joined.push(path);
  });
  const hook = setInterval(() => {
    const config = player.hls?.config;
    if (!config) return;
    clearInterval(hook);
    config.fLoader = class extends (config.fLoader ?? config.loader) {
      load(context, policy, callbacks) {
        const onSuccess = (response, ...rest) => {
          const { frag, part, rangeStart: start, rangeEnd: end } = context;
          crypto.subtle.digest('SHA-256', response.data).then((hash) => {
            seen.segments.push({ name: (part ?? frag).relurl, start, end, hash: [...new Uint8Array(hash)] });
          });
          callbacks.onSuccess(response, ...rest);
        };
        super.load(context, policy, { ...callbacks, onSuccess });
      }
    };
  });`;

/** What Playwright's pages and Puppeteer's have in common. */
export interface Tab {
  goto(url: string): Promise<unknown>;
  evaluate(script: string): Promise<unknown>;
  on(event: 'pageerror', listener: (error: unknown) => void): unknown;
}

export interface Viewing {
  /** Options for `createPlayer`, or the source of an expression when they hold functions. */
  options: object | string;
  /** The directory that segments are compared with, or a function that gives each right version of one. */
  originals: string | ((name: string) => Uint8Array[]);
  /** The CDNs whose requests go into the trace. */
  cdns?: Record<string, MockCdn>;
  /** Stands in for the built script. It must define `Multihome.createPlayer`. */
  script?: Buffer;
}

export interface Outcome {
  playedSeconds: number;
  /** Those that began with an empty buffer. */
  freezes: Freeze[];
  /** The wait for the first frame, and the stalls with video in the buffer. A busy machine lengthens both. */
  waitedSeconds: number;
  errors: string[];
  /** Names of the segments that reached hls.js, and of those among them that differ from the original. */
  segments: string[];
  wrong: string[];
  /** Paths of the segments that came from more than one server. */
  joined: string[];
  trace: string;
}

export interface Viewer {
  /** Waits until an expression is true in the page, which has `video`, `player` and `ahead()`. */
  until(expression: string, timeoutMs?: number): Promise<void>;
  /** Waits until the element's clock has gone on by so much. */
  play(seconds: number): Promise<void>;
  outcome(): Promise<Outcome>;
}

interface Seen extends Pick<Recording, 'samples' | 'playingMs' | 'errors'> {
  segments: { name: string; start?: number; end?: number; hash: number[] }[];
  joined: string[];
}

function isOriginal({ name, start, end, hash }: Seen['segments'][number], { originals }: Viewing): boolean {
  const files = typeof originals === 'string' ? [readFileSync(join(originals, name))] : originals(name);
  return files.some((file) =>
    createHash('sha256')
      .update(end ? file.subarray(start, end) : file)
      .digest()
      .equals(Buffer.from(hash)),
  );
}

/** Starts the built player in the stress benchmark's page, and watches it from outside. */
export async function watch(tab: Tab, viewing: Viewing): Promise<Viewer> {
  const { options, cdns = {}, script = readScript('multihome') } = viewing;
  const page = readFileSync(new URL('./page.html', import.meta.url));
  const site = await startCdn({ files: { 'index.html': page, 'player.js': script } });
  const uncaught: string[] = [];
  tab.on('pageerror', (error) => uncaught.push(`uncaught: ${String(error)}`));
  await tab.goto(`${site.url}index.html`).finally(() => site.close());
  const startMs = Date.now();
  const source = typeof options === 'string' ? options : JSON.stringify(options);
  await tab.evaluate(`{
    globalThis.ahead = () => seen.samples.at(-1)?.bufferSeconds ?? 0;
    start('multihome', { bufferSeconds: ${BUFFER_SECONDS}, ...${source} }, ${SAMPLE_MS});
    ${WATCH_SEGMENTS}
  }`);

  async function until(expression: string, timeoutMs = WAIT_MS): Promise<void> {
    for (const limitMs = Date.now() + timeoutMs; Date.now() < limitMs; await sleep(SAMPLE_MS)) {
      const result = await tab.evaluate(`Boolean(${expression}) || seen.errors[0]`);
      if (result === true) return;
      if (typeof result === 'string') throw new Error(`The player failed: ${result}`);
    }
    throw new Error(`After ${timeoutMs} ms this was still false: ${expression}`);
  }

  async function outcome(): Promise<Outcome> {
    const seen = JSON.parse((await tab.evaluate('sample(), JSON.stringify(seen)')) as string) as Seen;
    const requests = Object.fromEntries(Object.entries(cdns).map(([name, cdn]) => [name, cdn.requests]));
    const recording = { ...seen, startMs, endMs: Date.now(), requests };
    const errors = [...seen.errors, ...uncaught];
    const traced: Traced = { recording, errors, freezes: findFreezes(recording) };
    const clock = seen.samples.filter(({ atMs }) => atMs >= (seen.playingMs ?? Infinity));
    return {
      playedSeconds: (clock.at(-1)?.currentTime ?? 0) - (clock[0]?.currentTime ?? 0),
      freezes: traced.freezes.filter(({ bufferSeconds }) => bufferSeconds < EMPTY_SECONDS),
      waitedSeconds: traced.freezes
        .filter(({ bufferSeconds }) => bufferSeconds >= EMPTY_SECONDS)
        .reduce((total, { seconds }) => total + seconds, ((seen.playingMs ?? Infinity) - startMs) / 1000),
      errors,
      segments: seen.segments.map(({ name }) => name),
      wrong: seen.segments.filter((segment) => !isOriginal(segment, viewing)).map(({ name }) => name),
      joined: seen.joined,
      trace: trace(traced),
    };
  }

  async function play(seconds: number): Promise<void> {
    await until('seen.playingMs');
    await until(`video.currentTime > ${Number(await tab.evaluate('video.currentTime')) + seconds}`);
  }
  return { until, play, outcome };
}
