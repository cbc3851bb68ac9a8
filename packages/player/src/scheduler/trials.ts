import { isRamping, reserveMs } from './budget.js';
import type { Line } from './line.js';
import type { Desk } from './policy.js';
import { clamp, sumOf } from './ranges.js';
import { RECORD_BYTES } from './rate-meter.js';
import { finishMs } from './whole-file.js';
import type { Download, Server } from './work.js';

/** The share of a view's bytes that may go on finding out whether a backup would add anything. */
const BUDGET_SHARE = 0.006;
/** A trial is as much as the first choice brings in this time, which stands out from a line's own changes. */
const TRIAL_MS = 600;
export const SMALLEST_TRIAL_BYTES = 4 * RECORD_BYTES;
const LARGEST_TRIAL_BYTES = 16 * RECORD_BYTES;
/** The pause before a trial that the budget does not cover. It doubles with each. */
const FIRST_PAUSE_MS = 2000;
const LONGEST_PAUSE_MS = 60_000;

/** Gives a backup a small request beside the first choice's, for `Line` to compare, and keeps the cost in bounds. */
export class Trials {
  private spentBytes = 0;
  private lastAtMs = -Infinity;
  private pauseMs = FIRST_PAUSE_MS;
  /** The server that had the last trial, and what it had sent until then. */
  private last: { helper: Server; bytes: number } | undefined;

  constructor(
    private readonly desk: Desk,
    private readonly line: Line,
  ) {}

  /** The first is free, and so is one that would confirm another. */
  get affordable(): boolean {
    const viewBytes = sumOf(this.desk.servers, ({ bytes }) => bytes);
    return this.line.state === 'promising' || this.spentBytes <= BUDGET_SHARE * viewBytes;
  }

  /**
   * Starts a trial if the server that has a download to itself is late with it, or too slow for the best rendition.
   *
   * @param servers Those that may be used.
   */
  consider(download: Download, servers: Server[], neededRate: number, targetMs: number): void {
    const { desk, line } = this;
    const { nowMs } = desk;
    const { want, awaited, deadlineMs } = download;
    const [held, other] = download.transfers;
    const rate = held?.measured && !other ? held.server.rate(nowMs, 1000) : undefined;
    if (!held || rate === undefined) return;
    const doneMs = finishMs(held, nowMs);
    // A trial's bytes are not used, so on a full line they hold up the picture.
    const isHarmless = !awaited && (rate > 1.5 * neededRate || deadlineMs - doneMs > reserveMs(want) / 2);
    const isWanted = doneMs > targetMs || rate < Math.max(neededRate, want.desiredBytesPerMs ?? 0);
    const isUrgent = awaited
      ? rate < 0.75 * neededRate
      : doneMs > Math.max(targetMs, deadlineMs - reserveMs(want) / 2);
    // The line has been found full at about this rate, so nothing new has happened.
    const isNews = line.state !== 'full' || rate < 0.7 * line.fullRate;
    const { affordable } = this;
    const isStale = nowMs > this.lastAtMs + 2 * TRIAL_MS;
    // A trial that brings nothing costs nothing, and says nothing of the line.
    const isVoid = isStale && !!this.last && this.last.helper.bytes === this.last.bytes;
    const isDue = isVoid || nowMs > this.lastAtMs + this.pauseMs * (isNews ? 1 : 4);
    if (
      isUrgent
        ? !isDue && !((affordable || line.state === 'unknown') && isNews)
        : !(isWanted && isHarmless && affordable)
    )
      return;

    const helpers = servers.filter((server) => server !== held.server);
    // Each in its turn, since one may be as slow as the first choice.
    const [helper] = helpers
      .filter(({ transfers }) => transfers.size === 0)
      .sort((a, b) => a.lastBytesAtMs - b.lastBytesAtMs || 0);
    const bytes = Math.ceil(
      Math.min(clamp(rate * TRIAL_MS, SMALLEST_TRIAL_BYTES, LARGEST_TRIAL_BYTES), download.sizeBytes - 1),
    );
    // It needs a rate to compare with, and company to its end.
    const isComparable =
      line.hasSoloRate && !line.isComparing && !isRamping(held, nowMs) && held.end - held.position > bytes;
    // A helper that is slow itself must not keep the next from its turn.
    const isOverdue = isUrgent && isStale && helpers.some(({ transfers }) => transfers.size > 0);
    if (!helper || !(isComparable || (isOverdue && (isVoid || helper.rate(nowMs, 1000) === undefined))))
      return;
    desk.probe(download, helper, { start: download.start, end: download.start + bytes });
    this.spentBytes += bytes;
    this.lastAtMs = nowMs;
    this.last = { helper, bytes: helper.bytes };
    this.pauseMs = affordable ? FIRST_PAUSE_MS : Math.min(2 * this.pauseMs, LONGEST_PAUSE_MS);
  }
}
