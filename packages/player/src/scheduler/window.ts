import { isRamping, isSilent } from './budget.js';
import { sumOf } from './ranges.js';
import { RECORD_BYTES } from './rate-meter.js';
import type { Download, Server, Transfer } from './work.js';

/** Two records, the fewest that show a rate. Less is not worth a request, except to finish a file. */
export const SMALLEST_WINDOW_BYTES = 2 * RECORD_BYTES;
/** A server with less than this many times the video's rate is slow. */
export const ENOUGH = 1.1;
/** The longest that the rest of an aborted response is expected to hold up the next. */
const LONGEST_DRAIN_MS = 20_000;
/** What a socket with Linux's defaults holds on a fast path. */
const SOCKET_BYTES = 1e6;
/** A server of unknown rate starts with this much of a segment: enough to measure it, little to take back. */
const UNMEASURED_SHARE = 1 / 3;
/** A window is what the server brings in this many segments' time at its worst, which a buffer can wait for. */
const SEGMENTS = 2;
/** What a window grows by with each file that goes well, as a share of that file. */
const GROWTH_SHARE = 1 / 24;

/**
 * The most that a server may be asked for at once. An abort does not stop a sender, so this is what is staked
 * on its keeping its rate. Once it has shown its pace on this file, it gets all that it can bring.
 */
export function windowOf(server: Server, download: Download, nowMs: number, isLead: boolean): number {
  if (sumOf(download.sourcesOn(server), (source) => source.receivedBytes) >= SMALLEST_WINDOW_BYTES)
    return Infinity;
  if (server.rate(nowMs, 1000) !== undefined) return (!server.slow && server.windowBytes) || Infinity;
  if (server.slow) return SMALLEST_WINDOW_BYTES;
  return server.windowBytes || (isLead ? Infinity : download.sizeBytes * UNMEASURED_SHARE);
}

/** Decides whether a server is slow, by a transfer that is running or has just ended. */
export function judgeRate(transfer: Transfer, neededRate: number, nowMs: number): void {
  const { server, download, state, first } = transfer;
  if (!first || !download.bytesPerMs || isRamping(transfer, nowMs)) return;
  const pace = server.slow && state === 'done' ? transfer.pace(nowMs) : undefined;
  // A window that came far sooner than the known rate allows shows that rate to be out of date.
  if (pace && pace > 2 * server.meter.over(1000)) server.meter.restart(pace, nowMs - first.atMs);
  const rate = server.rate(nowMs, 1000) ?? pace;
  if (rate !== undefined) server.slow = rate < ENOUGH * neededRate;
}

/** An abort does not stop a sender: what it has written still comes, ahead of its next response. */
export function noteDrain(transfer: Transfer, nowMs: number): void {
  const { server, state, position, limit } = transfer;
  const rate = server.provenRate(nowMs, 1000);
  if (
    transfer.role !== 'work' ||
    state !== 'aborted' ||
    limit - position <= SMALLEST_WINDOW_BYTES ||
    !rate ||
    isSilent(transfer, nowMs)
  )
    return;
  server.drainingUntilMs =
    nowMs + Math.min(LONGEST_DRAIN_MS, Math.min(SOCKET_BYTES, limit - position) / rate);
}

/** Algorithm 2: the window shrinks at once when a server falls short, and grows by steps while it does not. */
export function adjustWindow({ server, download, state }: Transfer, nowMs: number): void {
  const { sizeBytes, want } = download;
  const rate = server.provenRate(nowMs, 1000);
  if (!want.durationMs || !rate) return;
  const ableBytes = Math.ceil(Math.max(SMALLEST_WINDOW_BYTES, rate * SEGMENTS * want.durationMs));
  if (server.slow || !server.windowBytes) {
    server.windowBytes = Math.min(server.windowBytes || Infinity, ableBytes);
  } else if (state === 'done' && download.sourcesOn(server).length === 1) {
    server.windowBytes = Math.min(ableBytes, server.windowBytes + Math.ceil(sizeBytes * GROWTH_SHARE));
  }
}
