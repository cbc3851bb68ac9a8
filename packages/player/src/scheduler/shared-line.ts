import { sumOf } from './ranges.js';
import type { Server } from './server.js';

/** Each of the three rates is measured over this long. */
const STEP_MS = 450;
const FIRST_TRUST_MS = 30_000;
const LONGEST_TRUST_MS = 240_000;
/** A refuted suspicion cost some help, so it is not raised again at once. */
const REST_MS = 10_000;

/**
 * Finds out whether the viewer's own line is the limit, from three rates: one server alone, with company,
 * and alone again. On a full line company takes from the first server what it adds, and gives it back on
 * leaving. The third rate tells that from a server which happened to slow down as the other joined.
 */
export class SharedLine {
  state: 'open' | 'suspected' | 'shared' = 'open';
  private lead: Server | undefined;
  private aloneMs = 0;
  private togetherMs = 0;
  /** The lead's rate when company came; 0 when there is no test running. */
  private aloneRate = 0;
  private lineRate = 0;
  private untilMs = 0;
  private trustMs = FIRST_TRUST_MS;

  /** Call with the servers that have been sending for the last `elapsedMs`. */
  observe(nowMs: number, elapsedMs: number, sending: Server[]): void {
    if (this.state !== 'open' && nowMs > this.untilMs) this.state = 'open';
    if (sending.length === 1) this.observeAlone(nowMs, elapsedMs, sending[0]!);
    else if (sending.length > 1) this.observeTogether(nowMs, elapsedMs, sending);
  }

  private observeAlone(nowMs: number, elapsedMs: number, server: Server): void {
    if (server !== this.lead) this.aloneMs = 0;
    this.lead = server;
    this.aloneMs += elapsedMs;
    this.togetherMs = this.aloneRate = 0;
    if (this.state === 'open' || this.aloneMs < STEP_MS) return;
    const rate = server.meter.over(Math.min(this.aloneMs, 1500));
    if (this.state === 'suspected') {
      // Above 1 / 1.2, so that a second server is kept whenever it adds a fifth.
      const confirmed = rate >= 0.86 * this.lineRate;
      this.state = confirmed ? 'shared' : 'open';
      this.untilMs = nowMs + (confirmed ? this.trustMs : REST_MS);
      this.trustMs = confirmed ? Math.min(2 * this.trustMs, LONGEST_TRUST_MS) : FIRST_TRUST_MS;
    } else if (rate < 0.7 * this.lineRate) {
      // A new fall needs a new test: this time it may be the server.
      this.state = 'open';
      this.untilMs = 0;
    } else if (rate > this.lineRate) {
      this.lineRate += (rate - this.lineRate) * Math.min(1, elapsedMs / 3000);
    }
  }

  private observeTogether(nowMs: number, elapsedMs: number, sending: Server[]): void {
    const { lead } = this;
    if (!lead || !sending.includes(lead)) return;
    if (this.aloneMs >= STEP_MS && this.state === 'open' && nowMs > this.untilMs) {
      // The lesser of two spans, so that a rate from before a fall does not pass for the present one.
      this.aloneRate = Math.min(lead.meter.over(STEP_MS), lead.meter.over(STEP_MS / 2));
    }
    this.aloneMs = 0;
    this.togetherMs += elapsedMs;
    if (!this.aloneRate || this.togetherMs < STEP_MS) return;
    const total = sumOf(sending, (server) => server.meter.over(STEP_MS));
    if (lead.meter.over(STEP_MS) < 0.8 * this.aloneRate && total < 1.3 * this.aloneRate) {
      this.state = 'suspected';
      this.lineRate = total;
      this.untilMs = nowMs + REST_MS;
    }
    this.aloneRate = 0;
  }
}
