/** The defaults of hls.js 1.7. */
const HALF_LIVES_MS = [3000, 9000];
const KEEP_FACTOR = 0.95;
const UP_FACTOR = 0.7;

/** How hls.js picks a rendition when left to itself. Rates are bytes a millisecond, and `rates` ascend. */
export class StockBitrate {
  /** It starts with the first rendition listed, which is the best. */
  level: number;
  private averages = HALF_LIVES_MS.map(() => 0);
  private sampledMs = 0;

  constructor(
    private readonly rates: number[],
    private readonly segmentMs: number,
  ) {
    this.level = rates.length - 1;
  }

  sample(bytes: number, tookMs: number): void {
    if (bytes <= 0 || tookMs <= 0) return;
    this.sampledMs += tookMs;
    this.averages = HALF_LIVES_MS.map((halfLifeMs, index) => {
      const kept = 0.5 ** (tookMs / halfLifeMs);
      return kept * this.averages[index]! + ((1 - kept) * bytes) / tookMs;
    });
  }

  private get estimate(): number {
    if (this.sampledMs === 0) return this.rates[this.level]! / KEEP_FACTOR;
    // The averages began at 0, and this takes that out.
    return Math.min(
      ...HALF_LIVES_MS.map((ms, index) => this.averages[index]! / (1 - 0.5 ** (this.sampledMs / ms))),
    );
  }

  /** The best that comes before the buffer runs out or, failing that, at most a segment's time later. */
  choose(bufferMs: number): void {
    if (this.sampledMs === 0) return;
    const { estimate } = this;
    const bestWithin = (limitMs: number): number =>
      this.rates.findLastIndex((rate, level) => {
        const usable = estimate * (level > this.level ? UP_FACTOR : KEEP_FACTOR);
        return usable >= rate && (rate * this.segmentMs) / usable < limitMs;
      });
    const safe = bestWithin(bufferMs);
    this.level = safe >= 0 ? safe : Math.max(0, bestWithin(bufferMs + this.segmentMs));
  }

  /** Drops to a lower rendition, and returns true, if the segment that is loading would come too late. */
  abandons(loadedBytes: number, tookMs: number, bufferMs: number): boolean {
    const { rates, segmentMs } = this;
    if (this.level === 0 || tookMs <= segmentMs / 2) return false;
    const rate = loadedBytes ? loadedBytes / tookMs : this.estimate;
    const leftMs = (rates[this.level]! * segmentMs - loadedBytes) / rate;
    if (leftMs <= bufferMs) return false;
    const needsMs = (lower: number): number => (lower * segmentMs) / rate;
    const fits = (lower: number): boolean => needsMs(lower) < Math.min(bufferMs, segmentMs);
    const level = Math.max(0, rates.slice(0, this.level).findLastIndex(fits));
    if (needsMs(rates[level]!) >= leftMs) return false;
    this.sample(loadedBytes, tookMs);
    if (this.estimate * UP_FACTOR > rates[level]!)
      [this.averages, this.sampledMs] = [HALF_LIVES_MS.map(() => 0), 0];
    this.level = level;
    return true;
  }
}
