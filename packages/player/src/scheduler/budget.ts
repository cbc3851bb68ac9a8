import type { Want } from './protocol.js';
import { clamp } from './ranges.js';
import { RECORD_BYTES } from './rate-meter.js';
import type { Download, Server, Transfer } from './work.js';

/**
 * The buffer that is never gambled on a slow server: half of the target. The other half rides out short
 * dips for nothing. With long segments it shrinks, so that a full buffer still leaves a segment's time.
 */
export function reserveMs({
  bufferTargetMs,
  durationMs,
}: Pick<Want, 'bufferTargetMs' | 'durationMs'>): number {
  return clamp(bufferTargetMs - durationMs, bufferTargetMs / 4, bufferTargetMs / 2);
}

export const slackMs = (download: Download, nowMs: number): number =>
  Math.max(0, download.deadlineMs - nowMs);

/** When a download should be done. One that will be later gets help. */
export function targetMs(download: Download, preferCost: boolean): number {
  const { want, startedAtMs, deadlineMs, awaited } = download;
  // Playlists and init segments hold up a segment, so they get about a round trip's worth of patience.
  const durationMs = want.durationMs || 1000;
  const leadMs = deadlineMs - startedAtMs;
  // Below the reserve the buffer must grow, and the sooner the shorter it is.
  const gainingMs = (preferCost ? 1 : 0.85) * durationMs;
  const leastMs = awaited ? gainingMs : Math.min(gainingMs, (preferCost ? 0.85 : 0.5) * leadMs);
  return startedAtMs + Math.max(leastMs, leadMs - reserveMs(want));
}

/** The span over which to judge a rate: long when there is time to let a dip pass. */
export const judgingSpanMs = (download: Download, nowMs: number): number =>
  clamp(slackMs(download, nowMs) / 8, 300, 1200);

/** The longest backoff for a server whose help is needed now. */
export const urgentBackoffMs = (download: Download, nowMs: number): number =>
  Math.max(600, slackMs(download, nowMs) / 6);

/** A request that has brought nothing for this long is made afresh, even if no other server can take it. */
export const TIMEOUT_MS = 5000;

/** 800 ms lets a first connection through DNS, TCP and TLS, and keeps a start on a dead primary prompt. */
const CONNECTING_MS = 800;
const LONGEST_PATIENCE_MS = 2000;

/** How long a request may bring nothing before another server is asked for the same bytes. */
export function patienceMs(download: Download, nowMs: number): number {
  const leastMs = download.awaited ? CONNECTING_MS : 300;
  return clamp(slackMs(download, nowMs) / 8, leastMs, LONGEST_PATIENCE_MS) + (download.want.pacedMs ?? 0);
}

/** A little under TCP's first window. */
const RAMP_BYTES = 12_000;
/** A longer latency is mostly the handshakes of a new connection, which a ramp does not repeat. */
const RAMP_ROUND_TRIP_MS = 250;

export const roundTripsIn = (spanMs: number, server: Server): number =>
  spanMs / Math.min(server.latencyMs, RAMP_ROUND_TRIP_MS);

/** Its bytes are still doubling with each round trip, so its rate so far is no measure of what is to come. */
export function isRamping({ server, first, receivedBytes }: Transfer, nowMs: number): boolean {
  if (!first) return false;
  return !server.slow && receivedBytes >= RAMP_BYTES * (2 ** roundTripsIn(nowMs - first.atMs, server) - 1);
}

export function isSilent({ quietMs, download, server }: Transfer, nowMs: number): boolean {
  if (server.rememberedDown) return true;
  if (quietMs <= patienceMs(download, nowMs)) return false;
  // A server that is far away is not silent, and nor is one that is slow to fill a record.
  const recordMs = RECORD_BYTES / (server.meter.pastRate || Infinity);
  return (
    quietMs >
    Math.min(LONGEST_PATIENCE_MS, server.waitMs ? 1.5 * Math.max(server.waitMs, recordMs) : CONNECTING_MS)
  );
}
