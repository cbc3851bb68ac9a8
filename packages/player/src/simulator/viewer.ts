import { lengthOf, sumOf } from '../scheduler/ranges.js';
import {
  ABANDONING_SPAN_MS,
  CHOOSING_SPAN_MS,
  FallbackDelay,
  UP_SWITCH_FACTOR,
  choosingRate,
  desiredRate,
  fallbackRendition,
} from '../scheduler/renditions.js';
import { TICK_MS } from '../scheduler/scheduler.js';
import { Client, type ClientOptions, type DeliveredPiece } from './client.js';

export interface ViewOptions extends ClientOptions {
  /** Each rendition's bytes a millisecond, ascending. */
  rates: number[];
  durationMs: number;
  segmentMs?: number;
  bufferTargetMs?: number;
  /** Segments differ from their rendition's size by up to this share. Default 0. */
  sizeSpread?: number;
  /** Takes each segment in place of `View.segments`, which would grow without bound in a long view. */
  onSegment?(segment: Segment, client: Client): void;
}

export interface Segment {
  atMs: number;
  rate: number;
  bytes: number;
  pieces: DeliveredPiece[];
}

export interface View {
  startMs: number;
  freezes: number;
  frozenMs: number;
  /** The least buffer left when a segment arrived during play. */
  leastBufferMs: number;
  segments: Segment[];
  /** By server. */
  sentBytes: number[];
  requests: number[];
  /** Sent and not played. */
  wastedBytes: number;
}

const PLAYLIST_BYTES = 1000;
/** What hls.js takes between one segment's last byte and the next request. */
const APPEND_MS = 30;
/** As hls.js: the share of the estimate that the present rendition may need, and its two half-lives. */
const KEEP_FACTOR = 0.95;
const HALF_LIVES_MS = [3000, 9000];

/** Plays a stream the way that hls.js does: playlists first, then one segment at a time up to the target. */
export function simulateView(options: ViewOptions): View {
  const { rates, durationMs, random, segmentMs = 4000, bufferTargetMs = 16_000, sizeSpread = 0 } = options;
  const client = new Client(options);
  const { scheduler, network } = client;
  const preferCost = options.prefer === 'cost';
  const timing = { durationMs: segmentMs, bufferTargetMs };
  const result = { startMs: Infinity, freezes: 0, frozenMs: 0, leastBufferMs: Infinity };
  const segments: View['segments'] = [];
  let playedBytes = 0;
  let bufferMs = 0;
  let frozen = false;
  let level = rates.length - 1;
  let forced = true;
  let playlistsLeft = 3;
  let readyAtMs = 0;
  let estimates: number[] = [];
  let loading: { id: number; bytes: number; delay: FallbackDelay } | undefined;

  const chooseLevel = (): number => {
    const capacity = scheduler.capacity(CHOOSING_SPAN_MS);
    const rate = choosingRate(capacity, Math.min(...estimates), rates[level]!, bufferMs, timing, preferCost);
    const fits = (needed: number, index: number): boolean => {
      const usable = rate * (index > level ? UP_SWITCH_FACTOR : KEEP_FACTOR);
      return usable >= needed && (needed * segmentMs) / usable + 100 < bufferMs;
    };
    return Math.max(0, rates.findLastIndex(fits));
  };

  const load = (): void => {
    const startedAtMs = client.nowMs;
    const deadlineMs = startedAtMs + bufferMs;
    const isPlaylist = playlistsLeft > 0;
    if (!isPlaylist && !forced) level = chooseLevel();
    const rate = rates[level]!;
    const bytes = isPlaylist
      ? PLAYLIST_BYTES
      : Math.round(rate * segmentMs * (1 + sizeSpread * (2 * random() - 1)));
    const want = isPlaylist
      ? { expectedBytes: bytes, durationMs: 0, bufferTargetMs, deadlineMs, whole: true }
      : {
          ...timing,
          expectedBytes: rate * segmentMs,
          deadlineMs,
          desiredBytesPerMs: rates.length > 1 && !preferCost ? desiredRate(rate, rates.at(-1)!) : undefined,
          spareBackups: preferCost && level > 0,
        };
    const id = client.get(bytes, want, (pieces) => {
      loading = undefined;
      readyAtMs = client.nowMs + (pieces ? APPEND_MS : 1000);
      if (!pieces) return;
      if (isPlaylist) {
        playlistsLeft--;
        return;
      }
      const tookMs = client.nowMs - startedAtMs;
      estimates = HALF_LIVES_MS.map((halfLifeMs, index) => {
        const kept = 0.5 ** (tookMs / halfLifeMs);
        return kept * (estimates[index] ?? bytes / tookMs) + (1 - kept) * (bytes / tookMs);
      });
      if (playedBytes) result.leastBufferMs = Math.min(result.leastBufferMs, bufferMs);
      const segment = { atMs: client.nowMs, rate, bytes, pieces };
      if (options.onSegment) options.onSegment(segment, client);
      else segments.push(segment);
      playedBytes += sumOf(pieces, lengthOf);
      result.startMs = Math.min(result.startMs, client.nowMs);
      bufferMs += segmentMs;
      forced = frozen = false;
    });
    loading = { id, bytes, delay: new FallbackDelay() };
  };

  const watch = ({ id, bytes, delay }: NonNullable<typeof loading>): void => {
    client.send({ type: 'deadline', download: id, deadlineMs: client.nowMs + bufferMs });
    if (playlistsLeft > 0) return;
    const capacity = scheduler.capacity(ABANDONING_SPAN_MS);
    const leftBytes = bytes - scheduler.downloads.get(id)!.receivedBytes;
    const choice = fallbackRendition(
      capacity,
      leftBytes,
      rates.slice(0, level),
      bufferMs,
      timing,
      preferCost,
    );
    if (delay.confirm(client.nowMs, choice, bufferMs) < 0) return;
    client.cancel(id);
    [loading, level, forced, estimates, playlistsLeft] = [undefined, choice, true, [], 2];
  };

  while (client.nowMs < durationMs) {
    if (!loading && client.nowMs >= readyAtMs && bufferMs < bufferTargetMs) load();
    client.step();
    if (bufferMs > 0) {
      bufferMs = Math.max(0, bufferMs - client.stepMs);
    } else if (playedBytes) {
      result.freezes += frozen ? 0 : 1;
      result.frozenMs += client.stepMs;
      frozen = true;
    }
    if (loading && client.nowMs % TICK_MS === 0) watch(loading);
  }

  const unfinishedBytes = loading ? scheduler.downloads.get(loading.id)!.receivedBytes : 0;

  return {
    ...result,
    segments,
    sentBytes: network.sentBytes,
    requests: scheduler.servers.map((server) => server.requests),
    wastedBytes: sumOf(network.sentBytes, (bytes) => bytes) - playedBytes - unfinishedBytes,
  };
}
