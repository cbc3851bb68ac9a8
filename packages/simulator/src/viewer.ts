import { lengthOf, sumOf } from '@multihome/player/scheduler/ranges.js';
import {
  ABANDONING_SPAN_MS,
  CHOOSING_SPAN_MS,
  FallbackDelay,
  choosingRate,
  desiredRate,
  fallbackRendition,
  type Playing,
} from '@multihome/player/scheduler/renditions.js';
import { MOST_AHEAD } from '@multihome/player/scheduler/work-ahead.js';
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

interface Load {
  id: number;
  /** 0 for a playlist. */
  rate: number;
  bytes: number;
  startedAtMs: number;
  delay: FallbackDelay;
  /** Absent while it runs, and null if it failed. */
  pieces?: DeliveredPiece[] | null;
}

const PLAYLIST_BYTES = 1000;
/** What hls.js takes between one segment's last byte and the next request. */
const APPEND_MS = 30;
/** As hls.js under Multihome: the shares of the estimate that a rendition may need, and its two half-lives. */
const FACTORS = { upFactor: 0.88, keepFactor: 0.95 };
const HALF_LIVES_MS = [3000, 9000];

/** Plays a stream the way that hls.js does: playlists first, then one segment at a time up to the target. */
export function simulateView(options: ViewOptions): View {
  const { rates, durationMs, random, segmentMs = 4000, bufferTargetMs = 16_000, sizeSpread = 0 } = options;
  const client = new Client(options);
  const { scheduler, network } = client;
  const preferCost = options.prefer === 'cost';
  const rules = { ...FACTORS, preferCost };
  const timing = { durationMs: segmentMs, bufferTargetMs };
  const result = { startMs: Infinity, freezes: 0, frozenMs: 0, leastBufferMs: Infinity };
  const segments: View['segments'] = [];
  let playedBytes = 0;
  let bufferMs = 0;
  let frozen = false;
  let level = rates.length - 1;
  let forced = true;
  let hasEntry = false;
  /** The renditions whose playlist has come, and those whose init segment has been asked for. */
  const [listed, initialised] = [new Set<number>(), new Set<number>()];
  let readyAtMs = 0;
  let estimates: number[] = [];
  let loading: Load | undefined;
  /** The segments after that one which were asked for ahead of their turn. */
  const early: Load[] = [];

  const playing = (): Playing => ({
    durationMs: segmentMs,
    bufferTargetMs,
    rate: rates[level]!,
    slackMs: bufferMs,
  });

  const chooseLevel = (): number => {
    const capacity = scheduler.capacity(CHOOSING_SPAN_MS);
    const rate = choosingRate(capacity, Math.min(...estimates), playing(), rules);
    const fits = (needed: number, index: number): boolean => {
      const usable = rate * (index > level ? rules.upFactor : rules.keepFactor);
      return usable >= needed && (needed * segmentMs) / usable + 100 < bufferMs;
    };
    return Math.max(0, rates.findLastIndex(fits));
  };

  /** @param leadMs The play time that lies before it. */
  const ask = (leadMs: number): Load => {
    const deadlineMs = client.nowMs + leadMs;
    const rate = listed.has(level) ? rates[level]! : 0;
    const bytes = rate
      ? Math.round(rate * segmentMs * (1 + sizeSpread * (2 * random() - 1)))
      : PLAYLIST_BYTES;
    const smallFile = {
      expectedBytes: PLAYLIST_BYTES,
      durationMs: 0,
      bufferTargetMs,
      deadlineMs,
      whole: true,
    };
    const want = rate
      ? {
          ...timing,
          expectedBytes: rate * segmentMs,
          deadlineMs,
          desiredBytesPerMs:
            rates.length > 1 && !preferCost ? desiredRate(rate, rates.at(-1)!, rules) : undefined,
          spareBackups: preferCost && level > 0,
          canStepDown: level > 0,
          tentative: level > 0 && level === rates.length - 1 && playedBytes === 0,
          inRun: true,
        }
      : smallFile;
    // hls.js asks for the init segment beside the first that needs it.
    if (rate && !initialised.has(level)) client.get(PLAYLIST_BYTES, smallFile, () => {});
    if (rate) initialised.add(level);
    const load: Load = { id: 0, rate, bytes, startedAtMs: client.nowMs, delay: new FallbackDelay() };
    load.id = client.get(bytes, want, (pieces) => {
      load.pieces = pieces ?? null;
      if (load === loading) take(load);
    });
    return load;
  };

  const take = ({ rate, bytes, startedAtMs, pieces }: Load): void => {
    loading = undefined;
    readyAtMs = client.nowMs + (pieces ? APPEND_MS : 1000);
    if (!pieces) return dropEarly();
    if (!rate) {
      if (hasEntry) listed.add(level);
      hasEntry = true;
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
  };

  const dropEarly = (): void => {
    for (const { id } of early.splice(0)) client.cancel(id);
  };

  const load = (): void => {
    if (!forced) level = chooseLevel();
    forced ||= !listed.has(level);
    if (early[0]?.rate !== rates[level]) dropEarly();
    loading = early.shift() ?? ask(bufferMs);
    if (loading.pieces !== undefined) take(loading);
  };

  const watch = (current: Load): void => {
    const { id, bytes, delay } = current;
    const run = [current, ...early];
    for (const [place, { id: download }] of run.entries())
      client.send({ type: 'deadline', download, deadlineMs: client.nowMs + bufferMs + place * segmentMs });
    if (!current.rate) return;
    const { receivedBytes, leavesServerFree } = scheduler.downloads.get(id)!;
    if (leavesServerFree && early.length < MOST_AHEAD) early.push(ask(bufferMs + run.length * segmentMs));
    if (level === 0) return;
    const capacity = scheduler.capacity(ABANDONING_SPAN_MS);
    const choice = fallbackRendition(
      capacity,
      bytes - receivedBytes,
      rates.slice(0, level),
      playing(),
      rules,
    );
    if ((capacity.openingRate ? choice : delay.confirm(client.nowMs, choice, bufferMs)) < 0) return;
    dropEarly();
    client.cancel(id);
    [loading, level, forced, estimates] = [undefined, choice, true, []];
  };

  while (client.nowMs < durationMs) {
    if (!loading && !client.isStalled && client.nowMs >= readyAtMs && bufferMs < bufferTargetMs) load();
    const isTick = client.step();
    if (bufferMs > 0) {
      bufferMs = Math.max(0, bufferMs - client.stepMs);
    } else if (playedBytes) {
      result.freezes += frozen ? 0 : 1;
      result.frozenMs += client.stepMs;
      frozen = true;
    }
    if (loading && isTick) watch(loading);
  }

  const unfinishedBytes =
    sumOf([...scheduler.downloads.values()], ({ receivedBytes }) => receivedBytes) +
    sumOf(
      early.flatMap(({ pieces }) => pieces ?? []),
      lengthOf,
    );
  return {
    ...result,
    segments,
    sentBytes: network.sentBytes,
    requests: scheduler.servers.map((server) => server.requests),
    wastedBytes: sumOf(network.sentBytes, (bytes) => bytes) - playedBytes - unfinishedBytes,
  };
}
