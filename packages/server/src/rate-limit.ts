import { spread } from './address.js';

/** 2 MB. Senders that fall in one slot share its allowance. */
const SLOTS = 1 << 18;
const MINUTE_MS = 60_000;

/** A leaky bucket for each sender, in a table that cannot grow. It holds a minute's allowance. */
export class RateLimit {
  /** When each bucket will be empty. */
  private readonly emptyAtMs = new Float64Array(SLOTS);
  /** Unknown outside, so that nobody can pick an address to share someone else's slot. */
  private salt?: number;

  constructor(private readonly perMinute: number) {}

  allows(sender: string, nowMs: number): boolean {
    this.salt ??= Math.random();
    const slot = Math.floor(spread(`${this.salt}${sender}`) * SLOTS);
    const stepMs = MINUTE_MS / this.perMinute;
    // The upper bound matters when the clock is set back.
    const backlogMs = Math.min(MINUTE_MS, Math.max(0, this.emptyAtMs[slot]! - nowMs));
    const allowed = backlogMs + stepMs / 2 <= MINUTE_MS;
    this.emptyAtMs[slot] = nowMs + backlogMs + (allowed ? stepMs : 0);
    return allowed;
  }
}
