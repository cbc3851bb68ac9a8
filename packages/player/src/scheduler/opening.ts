import { roundTripsIn } from './budget.js';
import type { Desk } from './policy.js';
import { TICK_MS } from './protocol.js';
import { sumOf } from './ranges.js';
import { RECORD_BYTES } from './rate-meter.js';
import type { Download, Server } from './work.js';

/** Where the first two requests end. The first is half a second's worth at 1 Mbit/s. */
const STEPS_BYTES = [4 * RECORD_BYTES, 16 * RECORD_BYTES] as const;
/** A shorter time may be a hiccup of a fast line. */
const JUDGED_AFTER_MS = 250;
/** A first segment is kept if it comes in half of its own length. */
const FAST_ENOUGH = 2;

/** What TCP's slow start has brought on a fast line by this time after the first record, at the least. */
const rampBytes = (server: Server, spanMs: number): number =>
  20_000 * (2 ** roundTripsIn(spanMs, server) - 1);

/**
 * The start of a download that the player may drop. On a slow line, all that a sender had been asked for would
 * stand in the way of the smaller segment, so it is asked for the rest only once it looks fast.
 */
export class Opening {
  /** The rate, once it is known to be too low. The player has until the bytes asked for are in to act on it. */
  slowRate: number | undefined;
  private judgedAtMs = 0;

  constructor(readonly download: Download) {}

  /** Returns false once the download is to be treated like any other. */
  advance(desk: Desk, server: Server): boolean {
    const { download } = this;
    const { nowMs } = desk;
    const { start, sizeBytes, receivedBytes } = download;
    const transfers = [...new Set([...download.sources, ...download.transfers])];
    const isFit = download.joining === 'any' && server.ranges.usable && !server.ranges.inDoubt;
    const isAlone = transfers.every((transfer) => transfer.server === server && transfer.end < download.end);
    if (!isFit || !isAlone || download.failures.some(Boolean) || sizeBytes < 2 * STEPS_BYTES[1]) return false;
    const askedBytes = sumOf(transfers, (transfer) => transfer.end - transfer.start);
    const askUpTo = (bytes: number): boolean => {
      desk.request(download, server, {
        start: start + askedBytes,
        end: Math.min(start + bytes, download.end),
      });
      return bytes < Infinity;
    };
    if (!transfers[0]) return askUpTo(STEPS_BYTES[0]);
    const { first } = transfers[0];
    if (!first) return true;
    const isDry = download.transfers.length === 0;
    if (this.slowRate !== undefined) return !isDry || nowMs - this.judgedAtMs <= TICK_MS;

    const spanMs = Math.max(1, nowMs - first.atMs);
    const pace = (receivedBytes - first.bytes) / spanMs;
    const isGathering = receivedBytes >= rampBytes(server, spanMs);
    if (pace >= FAST_ENOUGH * download.bytesPerMs && receivedBytes >= STEPS_BYTES[0] - RECORD_BYTES)
      return askUpTo(Infinity);
    if (spanMs >= JUDGED_AFTER_MS && !isGathering && pace > 0) {
      this.slowRate = pace;
      this.judgedAtMs = nowMs;
      return true;
    }
    const next = STEPS_BYTES.find((bytes) => bytes > askedBytes) ?? Infinity;
    const runsDry = isGathering || pace * (JUDGED_AFTER_MS - spanMs) > askedBytes - receivedBytes;
    const isDue =
      isDry ||
      (next < Infinity
        ? runsDry && receivedBytes >= askedBytes / 2
        : isGathering && receivedBytes >= 0.7 * askedBytes);
    return isDue ? askUpTo(next) : true;
  }
}
