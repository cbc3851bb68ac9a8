const MINUTE_MS = 60_000;
/** Whole minutes that are kept, besides the one under way. */
export const RECENT_MINUTES = 2;

type Counts = Map<string, number>;

function increase(counts: Counts, key: string, amount: number): void {
  counts.set(key, (counts.get(key) ?? 0) + amount);
}

/** Counts of the last few minutes, on all instances together. Callers keep the keys few. */
export class RecentCounts {
  private readonly byMinute = new Map<number, Counts>();
  /** What has been counted here, and not yet filed under its minute or told to the other instances. */
  private fresh: Counts = new Map();
  private untold: Counts = new Map();
  private minute = 0;

  add(key: string): void {
    increase(this.fresh, key, 1);
  }

  /** Called about once a second, so that counting need not look at the clock. */
  advance(nowMs: number): void {
    for (const [key, count] of this.fresh) {
      increase(this.countsOf(this.minute), key, count);
      increase(this.untold, key, count);
    }
    this.fresh = new Map();
    this.minute = Math.floor(nowMs / MINUTE_MS);
    for (const minute of this.byMinute.keys()) {
      if (Math.abs(this.minute - minute) > RECENT_MINUTES) this.byMinute.delete(minute);
    }
  }

  /** The last whole minute's count or, if it is more already, this minute's. */
  perMinute(key: string): number {
    const at = (minute: number): number => this.byMinute.get(minute)?.get(key) ?? 0;
    return Math.max(at(this.minute - 1), at(this.minute) + (this.fresh.get(key) ?? 0));
  }

  totals(): Counts {
    const totals = new Map(this.fresh);
    for (const counts of this.byMinute.values())
      for (const [key, count] of counts) increase(totals, key, count);
    return totals;
  }

  take(): [string, number][] {
    const taken = [...this.untold];
    this.untold = new Map();
    return taken;
  }

  merge(counts: [string, number][], atMs: number): void {
    for (const [key, count] of counts) increase(this.countsOf(Math.floor(atMs / MINUTE_MS)), key, count);
  }

  private countsOf(minute: number): Counts {
    if (!this.byMinute.has(minute)) this.byMinute.set(minute, new Map());
    return this.byMinute.get(minute)!;
  }
}
