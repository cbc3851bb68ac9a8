import type { Download, Transfer } from './download.js';
import type { Want } from './protocol.js';
import { clamp } from './ranges.js';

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
  const { want, startedAtMs, helped, awaited } = download;
  // Playlists and init segments hold up a segment, so they get about a round trip's worth of patience.
  const durationMs = want.durationMs || 1000;
  const leadMs = download.deadlineMs - startedAtMs;
  // Below the reserve, a server that gains on playback is left alone. Once a backup is being paid for
  // anyway, it also refills the buffer, and it works flat out for a viewer who is waiting.
  const aloneMs = (preferCost ? 1 : 0.85) * durationMs;
  if (awaited) return startedAtMs + (helped ? 0 : aloneMs);
  const leastMs = helped
    ? Math.min(0.6 * durationMs, 0.4 * leadMs)
    : clamp((preferCost ? 0.85 : 0.6) * leadMs, 0.5 * durationMs, aloneMs);
  return startedAtMs + Math.max(leastMs, leadMs - reserveMs(want));
}

/** The span over which to judge a rate: long when there is time to let a dip pass. */
export const judgingSpanMs = (download: Download, nowMs: number): number =>
  clamp(slackMs(download, nowMs) / 12, 300, 1200);

/** The longest backoff for a server whose help is needed now. */
export const urgentBackoffMs = (download: Download, nowMs: number): number =>
  Math.max(600, slackMs(download, nowMs) / 6);

/** How long a request may bring nothing before another server is asked for the same bytes. */
export function patienceMs(download: Download, nowMs: number): number {
  // 800 ms lets a first connection through DNS, TCP and TLS, and keeps a start on a dead primary prompt.
  const leastMs = download.awaited ? 800 : 300;
  return clamp(slackMs(download, nowMs) / 8, leastMs, 2000) + (download.want.pacedMs ?? 0);
}

/** A quarter of TCP's first window, so that a ramp is given two round trips more than it needs. */
const RAMP_BYTES = 3500;
/** A longer latency is mostly the handshakes of a new connection, which a ramp does not repeat. */
const RAMP_ROUND_TRIP_MS = 250;

/** Its bytes are still doubling with each round trip, so its rate so far is no measure of what is to come. */
export function isRamping({ server, position, start, answeredAtMs }: Transfer, nowMs: number): boolean {
  const roundTrips = (nowMs - answeredAtMs) / Math.min(server.latencyMs, RAMP_ROUND_TRIP_MS);
  return !server.slow && position - start >= RAMP_BYTES * (2 ** roundTrips - 1);
}

export function isSilent({ quietMs, download, server }: Transfer, nowMs: number): boolean {
  if (server.rememberedDown) return true;
  // A server that is far away is not silent, and one that has never answered must first connect.
  const usualMs = server.latencyMs ? Math.min(2 * server.latencyMs, 2000) : 800;
  return quietMs > Math.max(patienceMs(download, nowMs), usualMs);
}
