import type { SchedulerEvent } from '../../packages/player/src/scheduler/protocol.js';
import type { Flow } from '../../packages/simulator/src/connection.js';
import { Network } from '../../packages/simulator/src/network.js';
import type { Playback, Setting } from './playback.js';
import { StockBitrate } from './stock-bitrate.js';

/** When a player gives up on a request, and how often it asks the same server again before it takes the next. */
export interface Patience {
  firstByteMs: number;
  loadMs: number;
  timeoutRetries: number;
  errorRetries: number;
  /** A segment that is dropped for a lower rendition also counts against its server. */
  leavesSlow?: boolean;
}

/** The defaults of hls.js 1.7 for segments. */
export const STOCK: Patience = { firstByteMs: 10_000, loadMs: 120_000, timeoutRetries: 4, errorRetries: 6 };
/** As the tuned players of the stress benchmark. */
export const TUNED: Patience = {
  firstByteMs: 2000,
  loadMs: 8000,
  timeoutRetries: 0,
  errorRetries: 0,
  leavesSlow: true,
};

const PLAYLIST_BYTES = 1000;
const APPEND_MS = 30;
const CHECK_MS = 100;
const backoffMs = (failures: number): number => Math.min(8000, 1000 * 2 ** (failures - 1));

/**
 * A model of hls.js without Multihome: one plain request at a time, to one server, which it leaves only when its
 * retries are spent and to which it does not return. Unlike hls.js, it never gives up for good.
 */
export function playStock(setting: Setting, patience: Patience): Playback {
  const { servers, rates, durationMs, segmentMs, bufferTargetMs, stepMs } = setting;
  const network = new Network(servers, setting.line);
  const bitrate = new StockBitrate(rates, segmentMs);
  const playback: Playback = {
    startMs: Infinity,
    freezes: 0,
    frozenMs: 0,
    segments: [],
    sentBytes: network.sentBytes,
    requests: servers.map(() => 0),
  };
  /** Files still to fetch before each rendition can play from this server: its playlist and init segment. */
  let preludes: number[] = rates.map((_, level) => (level === bitrate.level ? 3 : 2));
  let [nowMs, readyAtMs, bufferMs, server, failures] = [0, 0, 0, 0, 0];
  let [frozen, chosen] = [false, true];
  let loading: { flow: Flow; sinceMs: number; isSegment: boolean } | undefined;

  const load = (): void => {
    if (!chosen) bitrate.choose(bufferMs);
    chosen = true;
    const isSegment = preludes[bitrate.level] === 0;
    const bytes = isSegment ? Math.round(rates[bitrate.level]! * segmentMs) : PLAYLIST_BYTES;
    playback.requests[server]!++;
    loading = {
      flow: network.request(nowMs, 1, server, { bytes, cachedAtMs: [] }),
      sinceMs: nowMs,
      isSegment,
    };
  };

  const fail = (retries: number, waitMs: number): void => {
    loading = undefined;
    chosen = false;
    readyAtMs = nowMs + waitMs;
    if (++failures <= retries || servers.length === 1) return;
    server = (server + 1) % servers.length;
    [failures, preludes] = [0, rates.map(() => 2)];
    if (server > 0) readyAtMs = nowMs;
  };

  const onEvent = (event: SchedulerEvent): void => {
    if (event.type !== 'ended') return;
    if (event.failure) return fail(patience.errorRetries, backoffMs(failures + 1));
    const { flow, sinceMs, isSegment } = loading!;
    [loading, failures, readyAtMs] = [undefined, 0, nowMs + APPEND_MS];
    if (!isSegment) {
      preludes[bitrate.level]!--;
      return;
    }
    bitrate.sample(flow.end, nowMs - sinceMs - servers[server]!.roundTripMs);
    playback.segments.push({ rate: rates[bitrate.level]! });
    playback.startMs = Math.min(playback.startMs, nowMs);
    bufferMs += segmentMs;
    frozen = chosen = false;
  };

  const check = ({ flow, sinceMs, isSegment }: NonNullable<typeof loading>): void => {
    const tookMs = nowMs - sinceMs;
    if (tookMs >= (flow.position ? patience.loadMs : patience.firstByteMs)) {
      network.abort(flow.transfer);
      bitrate.sample(flow.position, tookMs);
      fail(patience.timeoutRetries, 0);
    } else if (
      isSegment &&
      playback.segments.length > 0 &&
      bitrate.abandons(flow.position, tookMs, bufferMs)
    ) {
      // hls.js drops no segment until the element has had one.
      network.abort(flow.transfer);
      loading = undefined;
      if (!patience.leavesSlow) return;
      fail(0, 0);
      chosen = true;
    }
  };

  while (nowMs < durationMs) {
    if (!loading && nowMs >= readyAtMs && bufferMs < bufferTargetMs) load();
    nowMs += stepMs;
    network.step(nowMs, stepMs, onEvent);
    if (bufferMs > 0) {
      bufferMs = Math.max(0, bufferMs - stepMs);
    } else if (playback.segments.length > 0) {
      playback.freezes += frozen ? 0 : 1;
      playback.frozenMs += stepMs;
      frozen = true;
    }
    if (loading && nowMs % CHECK_MS === 0) check(loading);
  }
  return playback;
}
