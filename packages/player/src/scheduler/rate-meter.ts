/** The longest span that anyone asks about. */
const MEMORY_MS = 3000;
/** Marks closer together than this add memory but no accuracy. */
const MARK_MS = 40;

/**
 * A server's rate over its last moments of sending. The clock stops while it is idle or has yet to answer,
 * so connection set-up does not count against it. A plain window, because an exponential average takes
 * seconds to forget a rate thirty times the present one.
 */
export class RateMeter {
  /** Time spent sending since the last reset. */
  busyMs = 0;
  private bytes = 0;
  private marks = [{ busyMs: 0, bytes: 0 }];

  addTime(elapsedMs: number): void {
    const { marks, busyMs, bytes } = this;
    if (elapsedMs > 0 && busyMs - marks[marks.length - 1]!.busyMs >= MARK_MS) marks.push({ busyMs, bytes });
    this.busyMs += elapsedMs;
    while (marks[1] && this.busyMs - marks[1].busyMs > MEMORY_MS) marks.shift();
  }

  addBytes(count: number): void {
    this.bytes += count;
  }

  /** Bytes a millisecond over the last `spanMs` of sending, or over as much as there is. */
  over(spanMs: number): number {
    let from = this.marks[0]!;
    for (const mark of this.marks) if (this.busyMs - mark.busyMs >= spanMs) from = mark;
    return (this.bytes - from.bytes) / Math.max(1, this.busyMs - from.busyMs);
  }

  reset(): void {
    this.busyMs = this.bytes = 0;
    this.marks = [{ busyMs: 0, bytes: 0 }];
  }
}
