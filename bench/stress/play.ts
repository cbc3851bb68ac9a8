import { readFileSync } from 'node:fs';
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
import type { Browser, BrowserContext, CDPSession } from '@playwright/test';
import { dashMedia } from '../../scripts/dash-media.js';
import { type StreamName, VIDEO_BYTES_PER_SECOND, testMedia } from '../../scripts/test-media.js';
import { dashFiles, redundantPlaylist } from './listings.js';
import { PLAYERS, type PlayerName, type Scripts, readScripts, tuningOf } from './players.js';

export { readScripts };

const ROUND_TRIP_MS = 40;
const SAMPLE_MS = 100;
/** A player's own timers do not shrink with the scenario, so a short form still gives it this long to return. */
const MIN_TAIL_SECONDS = 20;
const FULL_TAIL_SECONDS = 30;

export interface Run {
  player: PlayerName;
  scenario: ScenarioName | Scenario;
  renditions: 1 | 3;
  /** Shortens the scenario. Default 1. */
  scale?: number;
  /** Default `'fmp4'`. The others last only 60 s, and have no DASH form. */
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
  /** Of the first picture. */
  startHeight?: number;
  samples: Sample[];
  errors: string[];
  requests: Record<'primary' | 'backup' | 'site', readonly LoggedRequest[]>;
  mainThreadMs: number;
  heapBytes: number;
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

function playerOptions(run: Run, path: string, cdns: MockCdn[]): object {
  const { library, options } = PLAYERS[run.player];
  if (library !== 'multihome') return options;
  const servers = cdns.map(({ url }, index) => ({
    id: `s${index}`,
    cdn: `c${index}`,
    priority: 0,
    baseUrl: url,
  }));
  const where = run.equals
    ? { manifest: { version: 1, path, servers } }
    : { sources: cdns.map(({ url }) => url + path) };
  return { ...where, ...options, ...run.options };
}

async function taskMs(devtools: CDPSession): Promise<number> {
  const { metrics } = await devtools.send('Performance.getMetrics');
  return (metrics.find(({ name }) => name === 'TaskDuration')?.value ?? NaN) * 1000;
}

/** Plays one scenario in a new browser context, against new CDNs. */
export async function play(browser: Browser, run: Run, scripts: Scripts = readScripts()): Promise<Recording> {
  const player = PLAYERS[run.player];
  const isDash = player.library === 'shaka' || player.library === 'dash.js';
  const path = run.renditions === 1 ? 'single.m3u8' : 'main.m3u8';
  const hlsRoot = await testMedia(run.stream);
  const master = readFileSync(join(hlsRoot, path), 'utf8');
  const root = isDash ? await dashMedia() : hlsRoot;
  const line = createLine();
  const primary = await startCdn({ root, line, latencyMs: ROUND_TRIP_MS });
  const backup = await startCdn({ root, line, latencyMs: ROUND_TRIP_MS });
  const files = {
    'index.html': readFileSync(new URL('page.html', import.meta.url)),
    'player.js': scripts[player.library],
  };
  const site = await startCdn({ latencyMs: ROUND_TRIP_MS, files });
  const stop = new AbortController();
  let context: BrowserContext | undefined;
  try {
    const urls = [primary.url, backup.url];
    // Shaka Player shuns a failed CDN by its host name, whatever the port.
    if (isDash) urls[1] = backup.url.replace('127.0.0.1', 'localhost');
    Object.assign(
      files,
      isDash
        ? dashFiles(master, root, urls, site.url)
        : { 'redundant.m3u8': redundantPlaylist(master, urls) },
    );
    context = await browser.newContext({ viewport: { width: 160, height: 100 } });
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
    const options = playerOptions(run, path, [primary, backup]);
    const args = [player.library, options, run.only ? 0 : SAMPLE_MS, tuningOf(player)];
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
    await Promise.all([context?.close(), primary.close(), backup.close(), site.close()]);
  }
}
