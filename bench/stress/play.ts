import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import {
  type LoggedRequest,
  type MockCdn,
  type Scenario,
  type ScenarioName,
  createLine,
  runScenario,
  scenarios,
  shorten,
  startCdn,
} from '@multihome/testing';
import type { Browser, CDPSession } from '@playwright/test';
import { type StreamName, VIDEO_BYTES_PER_SECOND, testMedia } from '../../scripts/test-media.js';

const BUFFER_SECONDS = 16;
const ROUND_TRIP_MS = 40;
const SAMPLE_MS = 100;
/** A player's own timers do not shrink with the scenario, so a short form still gives it this long to return. */
const MIN_TAIL_SECONDS = 20;
const FULL_TAIL_SECONDS = 30;

export type PlayerName = 'multihome' | 'hls.js';

export interface Run {
  player: PlayerName;
  scenario: ScenarioName | Scenario;
  renditions: 1 | 3;
  /** Shortens the scenario. Default 1. */
  scale?: number;
  /** Default `'fmp4'`. The others last only 60 s. */
  stream?: StreamName;
  /** Give both servers the same priority. */
  equals?: boolean;
  /** Further options for `createPlayer`. */
  options?: Record<string, unknown>;
  /** `'start'` ends at the first frame. `'overhead'` does not sample the element, which would dilute the ratios. */
  only?: 'start' | 'overhead';
}

export interface Sample {
  atMs: number;
  currentTime: number;
  bufferSeconds: number;
  height: number;
}

/** What could be seen from outside the player. Times are those of `Date.now()`. */
export interface Recording {
  startMs: number;
  endMs: number;
  createdMs: number;
  playingMs: number | null;
  samples: Sample[];
  errors: string[];
  requests: Record<'primary' | 'backup' | 'site', readonly LoggedRequest[]>;
  mainThreadMs: number;
  heapBytes: number;
}

export type Scripts = Record<PlayerName, Buffer>;

export function readScripts(
  multihome: string | URL = new URL('../../dist/multihome.min.js', import.meta.url),
): Scripts {
  const hls = createRequire(import.meta.url).resolve('hls.js/dist/hls.min.js');
  return { multihome: readFileSync(multihome), 'hls.js': readFileSync(hls) };
}

export function scenarioOf({ scenario, scale = 1, only }: Run): Scenario {
  const { durationSeconds, at } = shorten(
    typeof scenario === 'string' ? scenarios[scenario] : scenario,
    scale,
  );
  const isPadded = typeof scenario === 'string' && !only;
  const padSeconds = isPadded ? Math.max(0, MIN_TAIL_SECONDS - FULL_TAIL_SECONDS * scale) : 0;
  return { durationSeconds: durationSeconds + padSeconds, at };
}

/** Lists each rendition once for each CDN, which is how hls.js is told of a backup. */
function redundantPlaylist(master: string, cdns: MockCdn[]): string {
  const copies = cdns.map(({ url }) =>
    master
      .replace('#EXTM3U\n', '')
      .replace(/^(?=[^#\n])|(?<=URI=")/gm, url)
      .replace(/(?<=(?:GROUP-ID|AUDIO|SUBTITLES)=")/g, `${new URL(url).port}-`),
  );
  return `#EXTM3U\n${copies.join('')}`;
}

function playerOptions(run: Run, path: string, cdns: MockCdn[]): object {
  if (run.player === 'hls.js') return { maxBufferLength: BUFFER_SECONDS, maxMaxBufferLength: BUFFER_SECONDS };
  const servers = cdns.map(({ url }, index) => ({
    id: `s${index}`,
    cdn: `c${index}`,
    priority: 0,
    baseUrl: url,
  }));
  const where = run.equals
    ? { manifest: { version: 1, path, servers } }
    : { sources: cdns.map(({ url }) => url + path) };
  return { ...where, bufferSeconds: BUFFER_SECONDS, ...run.options };
}

async function taskMs(devtools: CDPSession): Promise<number> {
  const { metrics } = await devtools.send('Performance.getMetrics');
  return (metrics.find(({ name }) => name === 'TaskDuration')?.value ?? NaN) * 1000;
}

/** Plays one scenario in a new browser context, against new CDNs. */
export async function play(browser: Browser, run: Run, scripts: Scripts = readScripts()): Promise<Recording> {
  const root = await testMedia(run.stream);
  const path = run.renditions === 1 ? 'single.m3u8' : 'main.m3u8';
  const line = createLine();
  const primary = await startCdn({ root, line, latencyMs: ROUND_TRIP_MS });
  const backup = await startCdn({ root, line, latencyMs: ROUND_TRIP_MS });
  const site = await startCdn({
    latencyMs: ROUND_TRIP_MS,
    files: {
      'index.html': readFileSync(new URL('page.html', import.meta.url)),
      'player.js': scripts[run.player],
      'redundant.m3u8': redundantPlaylist(readFileSync(join(root, path), 'utf8'), [primary, backup]),
    },
  });
  const stop = new AbortController();
  const context = await browser.newContext({ viewport: { width: 160, height: 100 } });
  try {
    const page = await context.newPage();
    const uncaught: string[] = [];
    page.on('pageerror', (error) => uncaught.push(`uncaught: ${error.message}`));
    await page.goto(`${site.url}index.html`);
    site.clearLog();
    const devtools = await context.newCDPSession(page);
    // CPU time of the thread, which other pages on the same cores disturb far less than wall time.
    await devtools.send('Performance.enable', { timeDomain: 'threadTicks' });
    const taskMsBefore = await taskMs(devtools);

    const startMs = Date.now();
    const network = {
      primary,
      backup,
      line,
      videoBytesPerSecond: VIDEO_BYTES_PER_SECOND,
      signal: stop.signal,
    };
    const finished = runScenario(scenarioOf(run), network);
    const args = [run.player, playerOptions(run, path, [primary, backup]), run.only ? 0 : SAMPLE_MS];
    await page.evaluate(`start(...${JSON.stringify(args)})`);
    await (run.only === 'start' ? Promise.race([finished, page.evaluate('started')]) : finished);

    const endMs = Date.now();
    const requests = structuredClone({
      primary: primary.requests,
      backup: backup.requests,
      site: site.requests,
    });
    const mainThreadMs = (await taskMs(devtools)) - taskMsBefore;
    const seen = JSON.parse(await page.evaluate<string>('sample(), JSON.stringify(seen)')) as Recording;
    await devtools.send('HeapProfiler.collectGarbage');
    const heapBytes = (await devtools.send('Runtime.getHeapUsage')).usedSize;
    return {
      ...seen,
      errors: [...seen.errors, ...uncaught],
      startMs,
      endMs,
      requests,
      mainThreadMs,
      heapBytes,
    };
  } finally {
    stop.abort();
    await Promise.all([context.close(), primary.close(), backup.close(), site.close()]);
  }
}
