/** One bad answer may be only that answer, so a first finding is trusted for about a segment. */
const FIRST_MS = 4000;
/** A repeated one is tested again after this long, at the cost of one request. */
const REPEATED_MS = 60_000;

/** Something that the servers have been seen not to do, and that is not tried again for a while. */
export class Finding {
  private untilMs = -Infinity;

  holds(nowMs: number): boolean {
    return nowMs < this.untilMs;
  }

  confirm(nowMs: number): void {
    if (!this.holds(nowMs)) this.untilMs = nowMs + (this.untilMs > -Infinity ? REPEATED_MS : FIRST_MS);
  }

  refute(): void {
    this.untilMs = -Infinity;
  }
}
