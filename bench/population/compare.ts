import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { scenarios } from '@multihome/testing';
import { sumOf } from '../../packages/player/src/scheduler/ranges.js';
import type { SimulatedServer } from '../../packages/player/src/simulator/network.js';
import { table } from '../cost/markdown.js';
import type { Measurement } from '../stress/measure.js';
import { scenarioOf, type Run } from '../stress/play.js';
import { defaultPreset, paperPreset, stockFailover, tunedFailover, type Play } from './clients.js';
import {
  TOP_RATE,
  backupShare,
  megabits,
  playedMs,
  shownBytes,
  streamSetting,
  type Setting,
} from './playback.js';

/** As the stress benchmark's mock CDNs, which are on loopback: no handshake to speak of, and no slow start. */
const ROUND_TRIP_MS = 40;
/** That of the population study, since that is what is being checked. */
const STEP_MS = 20;

const MODELS: Record<string, [title: string, play: Play]> = {
  multihome: ['Default', defaultPreset],
  paper: ['`paper` preset', paperPreset],
  'hls.js': ['hls.js', stockFailover],
  'hls.js-tuned': ['hls.js tuned', tunedFailover],
};

type BrowserRun = Measurement & { run: Run & { case: string } };

const MEASURES = [
  ['Freezes', 0],
  ['Frozen, s', 1],
  ['Mbit/s', 2],
  ["Backup's share, %", 1],
  ['Start, s', 2],
] as const;

export function stressSetting(run: Run): Setting {
  const { durationSeconds, at } = scenarioOf(run);
  const server = (role: 'primary' | 'backup', priority: number): SimulatedServer => ({
    priority,
    roundTripMs: ROUND_TRIP_MS,
    capacity: (nowMs) => TOP_RATE * at(nowMs / 1000)[role].capacity,
    fault: (nowMs) => at(nowMs / 1000)[role].fault as 'hang' | 'reset' | number | undefined,
  });
  return {
    ...streamSetting(run.renditions),
    durationMs: durationSeconds * 1000,
    stepMs: STEP_MS,
    servers: [server('primary', 0), server('backup', run.equals ? 0 : 1)],
    line: (nowMs) => TOP_RATE * (at(nowMs / 1000).line ?? Infinity),
    prefer: run.options?.prefer as Setting['prefer'],
  };
}

/** Each measure in the browser and in the simulator. */
function pairsOf(browser: BrowserRun, play: Play): [number, number][] {
  const setting = stressSetting(browser.run);
  const view = play(setting, 1);
  return [
    [browser.freezes.length, view.freezes],
    [browser.frozenSeconds, view.frozenMs / 1000],
    [
      browser.megabitsPerSecond ?? NaN,
      megabits(shownBytes(view, setting.durationMs) / playedMs(view, setting.durationMs)),
    ],
    [100 * browser.backupShare, 100 * backupShare(view)],
    // JSON holds Infinity as text.
    [Number(browser.startSeconds), view.startMs / 1000],
  ];
}

function readRuns(folder: string): BrowserRun[] {
  const path = join(folder, 'summary.json');
  try {
    const { version, runs } = JSON.parse(readFileSync(path, 'utf8')) as {
      version: number;
      runs: BrowserRun[];
    };
    if (version !== 1 || !Array.isArray(runs)) throw new Error('It is not a summary of version 1.');
    return runs;
  } catch (cause) {
    throw new Error(`Cannot read ${path}, which npm run bench:stress writes. ${(cause as Error).message}`, {
      cause,
    });
  }
}

const format = (value: number, digits: number): string =>
  Number.isFinite(value) ? value.toFixed(digits) : '–';

/** Plays again, in the simulator, every whole view in these results of the stress benchmark. */
export function compareWithBrowser(folders: string[]): string {
  const runs = folders.flatMap(readRuns).flatMap((browser) => {
    const { run } = browser;
    const model = MODELS[run.options?.preset === 'paper' ? 'paper' : run.player];
    if (!model || run.only || typeof run.scenario !== 'string' || !(run.scenario in scenarios)) return [];
    return { run, title: model[0], pairs: pairsOf(browser, model[1]) };
  });
  if (runs.length === 0)
    throw new Error(`No whole view by ${Object.keys(MODELS).join(', ')} is in those results.`);

  const summary = Object.values(MODELS).flatMap(([title]) => {
    const own = runs.filter((run) => run.title === title);
    const agreed = own.filter(({ pairs }) => pairs[0]![0] > 0 === pairs[0]![1] > 0).length;
    const gaps = MEASURES.map(([, digits], index) => {
      const sizes = own
        .map(({ pairs }) => Math.abs(pairs[index]![1] - pairs[index]![0]))
        .filter(Number.isFinite);
      return `${format(sumOf(sizes, Number) / sizes.length, digits || 1)} / ${format(Math.max(...sizes), digits)}`;
    });
    return own.length ? [[title, `${agreed} of ${own.length}`, ...gaps]] : [];
  });
  const details = runs.map(({ run, title, pairs }) => [
    `${run.case}, ${run.renditions}`,
    title,
    ...pairs.map((pair, index) => pair.map((value) => format(value, MEASURES[index]![1])).join(' / ')),
  ]);
  const names = MEASURES.map(([name]) => name);
  return [
    'The difference between the browser and the simulator, mean / largest:',
    table(['Player', 'Agree on whether it froze', ...names], summary),
    'Each run, browser / simulator:',
    table(['Scenario, renditions', 'Player', ...names], details),
  ].join('\n\n');
}
