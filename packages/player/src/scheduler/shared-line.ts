import { sumOf } from './ranges.js';
import type { Server } from './server.js';

/** Each of the three rates is measured over this long. */
const STEP_MS = 450;
const TEST_MS = 4 * STEP_MS;
/** A first finding may be a coincidence, so it is soon tested again. Each repeat is trusted longer. */
const FIRST_TRUST_MS = 4000;
const LONGEST_TRUST_MS = 240_000;
/** A refuted suspicion cost some help, so it is not raised again at once. */
const REST_MS = 8000;

/**
 * Finds out whether the viewer's own line is the limit, from three rates: one server alone, with company,
 * and alone again. On a full line company takes from the first server what it adds, and gives it back on
 * leaving. The third rate tells that from a server which happened to slow down as the other joined.
 */
export class SharedLine {
  /** Unless it is `open`, only one server should be used. */
  state: 'open' | 'suspected' | 'shared' = 'open';
  /** What the servers last delivered side by side. Rates measured at different times may add up to more. */
  togetherRate = Infinity;
  private lead: Server | undefined;
  private aloneMs = 0;
  private togetherMs = 0;
  /** The lead's rate when company came; 0 when there is no test running. */
  private aloneRate = 0;
  /** Each server's rate in company, when the suspicion arose. */
  private sharedRates = new Map<Server, number>();
  private lineRate = 0;
  private untilMs = 0;
  private trustMs = FIRST_TRUST_MS;

  /** Call with the servers that have been sending for the last `elapsedMs`. */
  observe(nowMs: number, elapsedMs: number, sending: Server[], neededRate: number): void {
    if (this.state !== 'open' && nowMs > this.untilMs) this.state = 'open';
    if (sending.length === 1) this.observeAlone(nowMs, elapsedMs, sending[0]!);
    else if (sending.length > 1) this.observeTogether(nowMs, elapsedMs, sending, neededRate);
  }

  /** A server has failed in mid-body, so the rates around this moment are not about the line. */
  forget(): void {
    this.state = 'open';
    this.aloneMs = this.togetherMs = this.aloneRate = 0;
  }

  private observeAlone(nowMs: number, elapsedMs: number, server: Server): void {
    if (server !== this.lead) this.aloneMs = 0;
    this.lead = server;
    this.aloneMs += elapsedMs;
    if (this.aloneMs < STEP_MS) return;
    this.togetherMs = this.aloneRate = 0;
    if (this.state === 'open') return;
    const rate = server.meter.over(Math.min(this.aloneMs, 1500));
    if (this.state === 'suspected') {
      // 0.86 is above 1 / 1.2, so a second server is kept whenever it adds a fifth.
      const confirmed =
        rate >= 0.86 * this.lineRate && rate > 1.2 * (this.sharedRates.get(server) ?? Infinity);
      this.state = confirmed ? 'shared' : 'open';
      this.untilMs = nowMs + (confirmed ? this.trustMs : REST_MS);
      this.trustMs = confirmed ? Math.min(4 * this.trustMs, LONGEST_TRUST_MS) : FIRST_TRUST_MS;
    } else if (rate < 0.7 * this.lineRate) {
      // A new fall needs a new test: this time it may be the server.
      this.state = 'open';
      this.untilMs = 0;
    } else if (rate > this.lineRate) {
      this.lineRate += (rate - this.lineRate) * Math.min(1, elapsedMs / 3000);
    }
  }

  private observeTogether(nowMs: number, elapsedMs: number, sending: Server[], neededRate: number): void {
    const lead = this.lead && sending.includes(this.lead) ? this.lead : undefined;
    const mayTest = this.state === 'open' && nowMs > this.untilMs;
    if (lead && mayTest && this.aloneMs >= STEP_MS) {
      // The lesser of two spans, so that a rate from before a fall does not pass for the present one.
      this.aloneRate = Math.min(lead.meter.over(STEP_MS), lead.meter.over(STEP_MS / 2));
    }
    this.aloneMs = 0;
    this.togetherMs += elapsedMs;
    if (this.togetherMs < STEP_MS) return;
    // One noisy moment must not settle it, so the test goes on for a while over a growing span.
    const spanMs = Math.min(this.togetherMs, TEST_MS);
    const rates = sending.map((server) => server.meter.over(spanMs));
    const total = (this.togetherRate = sumOf(rates, (rate) => rate));
    if (!mayTest) return;
    const crowdedOut =
      !!lead && lead.meter.over(spanMs) < 0.8 * this.aloneRate && Math.abs(total / this.aloneRate - 1) < 0.3;
    // Servers that are always called in together give no first rate. If they fall short even so, and by
    // equal shares as flows on one line do, there is little to lose by going straight to the third.
    const even = spanMs === TEST_MS && Math.max(...rates) < 1.3 * Math.min(...rates);
    if (crowdedOut || (even && total < neededRate)) {
      this.state = 'suspected';
      this.sharedRates = new Map(sending.map((server, place) => [server, rates[place]!]));
      this.lineRate = total;
      this.untilMs = nowMs + REST_MS;
      this.togetherMs = this.aloneRate = 0;
    } else if (spanMs === TEST_MS && this.aloneRate) {
      this.trustMs = FIRST_TRUST_MS;
      this.aloneRate = 0;
    }
  }
}
