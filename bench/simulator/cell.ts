import { sumOf } from '../../packages/player/src/scheduler/ranges.js';
import type { Flow } from '../../packages/simulator/src/connection.js';
import { SENDERS, type SimulatedServer } from '../../packages/simulator/src/network.js';
import { type Cell, LINKS, runOf } from '../network/cells.js';
import { PAYLOAD_SHARE } from '../network/link.js';
import { mean } from '../network/targets.js';
import { type Play, defaultPreset, oneCdn, paperPreset } from '../population/clients.js';
import {
  SEGMENT_MS,
  TOP_RATE,
  backupShare,
  megabits,
  playedMs,
  shownBytes,
  streamSetting,
  type Playback,
  type Setting,
} from '../population/playback.js';
import type { Measurement } from '../stress/measure.js';
import { scenarioOf } from '../stress/play.js';
import type { PlayerName } from '../stress/players.js';

export type Figures = Pick<
  Measurement,
  | 'startSeconds'
  | 'frozenSeconds'
  | 'megabitsPerSecond'
  | 'backupShare'
  | 'shortfallShare'
  | 'twiceShare'
  | 'requests'
> & { topShare: number };

export const MODELS: Partial<Record<PlayerName, Play>> = {
  multihome: defaultPreset,
  paper: paperPreset,
  'hls.js-alone': oneCdn,
};

/** What is on screen was fetched up to a buffer and a segment earlier. */
const LOOK_BACK_SECONDS = 20;
/** Bytes a millisecond of the body, at a capacity of 1. */
const UNIT_RATE = TOP_RATE * PAYLOAD_SHARE;

function settingOf(cell: Cell): Setting {
  const { durationSeconds, at } = scenarioOf(runOf(cell));
  const { roundTripMs, missMs, exposeHeaders } = LINKS[cell.link];
  const server = (role: 'primary' | 'backup', priority: number): SimulatedServer => ({
    ...SENDERS[`${cell.protocol === 'h2' ? 'HTTP/2' : 'HTTP/1.1'}, ${cell.sender}`],
    priority,
    roundTripMs,
    missMs: role === 'backup' ? missMs : 0,
    hidesContentRange: !exposeHeaders,
    capacity: (nowMs) => UNIT_RATE * at(nowMs / 1000)[role].capacity,
    fault: (nowMs) => at(nowMs / 1000)[role].fault as 'hang' | 'reset' | number | undefined,
  });
  return {
    ...streamSetting(cell.renditions),
    durationMs: durationSeconds * 1000,
    stepMs: 10,
    servers: [server('primary', 0), server('backup', 1)],
    line: (nowMs) => UNIT_RATE * (at(nowMs / 1000).line ?? Infinity),
  };
}

function bytesSentTwice(flows: Flow[]): number {
  let [twice, reached] = [0, 0];
  for (const { start, written } of flows.toSorted((a, b) => a.start - b.start)) {
    twice += Math.max(0, Math.min(reached, written) - start);
    if (written > start) reached = Math.max(reached, written);
  }
  return twice;
}

/** The share of the played rate that lay above the primary's capacity, second by second. */
function shortfallShare(
  { segments, startMs }: Playback,
  { servers: [primary], durationMs }: Setting,
): number {
  let [lacking, needed] = [0, 0];
  for (let nowMs = 500; nowMs < durationMs; nowMs += 1000) {
    const rate = segments[Math.floor(Math.max(0, nowMs - startMs) / SEGMENT_MS)]?.rate ?? 0;
    lacking += Math.max(0, rate - (primary?.fault?.(nowMs) ? 0 : (primary?.capacity(nowMs) ?? 0)));
    needed += rate;
  }
  return lacking / needed;
}

/** As the benchmark's `topShare`. 1 if the CDNs could never carry the top rendition. */
function topShare({ segments, startMs, frozenMs }: Playback, { servers, durationMs }: Setting): number {
  const together = (atMs: number): number => sumOf(servers, (server) => server.capacity(atMs));
  const shown: number[] = [];
  for (let nowMs = LOOK_BACK_SECONDS * 1000; nowMs < durationMs - frozenMs; nowMs += 1000) {
    const lately = mean(
      Array.from({ length: LOOK_BACK_SECONDS }, (_, back) => together(nowMs - back * 1000)),
    );
    if (lately >= TOP_RATE)
      shown.push(Number(segments[Math.floor((nowMs - startMs) / SEGMENT_MS)]?.rate === TOP_RATE));
  }
  return shown.length > 0 ? mean(shown) : 1;
}

/** Plays one cell of the network benchmark in the simulator. Random loss is not modelled. */
export function simulateCell(
  cell: Cell,
  { seed = 1, ...options }: Pick<Setting, 'trace' | 'stallMs'> & { seed?: number } = {},
): Figures {
  const play = MODELS[cell.player];
  if (!play)
    throw new Error(`The simulator has models of ${Object.keys(MODELS).join(', ')}, not of ${cell.player}.`);
  const files = new Map<number, Flow[]>();
  const setting: Setting = {
    ...settingOf(cell),
    ...options,
    onRequest: (download, flow) => files.set(download, [...(files.get(download) ?? []), flow]),
  };
  const view = play(setting, seed);
  return {
    startSeconds: view.startMs / 1000,
    frozenSeconds: view.frozenMs / 1000,
    megabitsPerSecond: megabits(shownBytes(view, setting.durationMs) / playedMs(view, setting.durationMs)),
    backupShare: backupShare(view),
    shortfallShare: shortfallShare(view, setting),
    twiceShare: sumOf([...files.values()], bytesSentTwice) / sumOf(view.sentBytes, Number),
    topShare: topShare(view, setting),
    requests: sumOf(view.requests, Number),
  };
}
