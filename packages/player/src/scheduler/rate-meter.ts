/** The longest span that anyone asks about. */
const MEMORY_MS = 8000;
/** Marks closer together than this add memory but no accuracy. */
const MARK_MS = 40;
/** TLS hands bytes over in records of up to this size, so a slow server is silent between them. */
export const RECORD_BYTES = 16_384;

interface Mark {
  busyMs: number;
  bytes: number;
}

/**
 * A server's rate over its last moments of sending. The clock stops while it is idle or has yet to answer,
 * so connection set-up does not count against it. A plain window, because an exponential average takes
 * seconds to forget a rate thirty times the present one.
 */
export class RateMeter {
  /** Time spent sending since the last reset. */
  busyMs = 0;
  /** Times on its clock mean nothing after this has changed. */
  resets = 0;
  /** Moments at which bytes arrived. Rates are taken between these, so that a record on its way is not missed. */
  private marks: Mark[] = [{ busyMs: 0, bytes: 0 }];
  private last: Mark = { busyMs: 0, bytes: 0 };
  private chunkBytes = RECORD_BYTES;

  /** Its rate up to its last bytes, whatever silence has followed. */
  get pastRate(): number {
    const from = this.marks.at(-3) ?? this.marks[0]!;
    return (this.last.bytes - from.bytes) / Math.max(1, this.last.busyMs - from.busyMs);
  }

  addTime(elapsedMs: number): void {
    this.busyMs += elapsedMs;
  }

  addBytes(count: number): void {
    const { marks, last, busyMs } = this;
    if (busyMs > last.busyMs && last.busyMs - (marks.at(-1)?.busyMs ?? 0) >= MARK_MS) marks.push(last);
    while (marks[1] && busyMs - marks[1].busyMs > MEMORY_MS) marks.shift();
    this.last = { busyMs, bytes: last.bytes + count };
    this.chunkBytes = Math.min(RECORD_BYTES, count);
  }

  /** Bytes a millisecond over about the last `spanMs` of sending, or over as much as there is. */
  over(spanMs: number): number {
    const { marks, last, busyMs } = this;
    let index = marks.length - 1;
    while (index > 0 && busyMs - marks[index]!.busyMs < spanMs) index--;
    const from = busyMs - last.busyMs >= spanMs ? last : marks[index]!;
    const bytes = last.bytes - from.bytes;
    const atMost = (bytes + this.chunkBytes) / Math.max(1, busyMs - from.busyMs);
    if (bytes > 0) return Math.min(atMost, bytes / Math.max(1, last.busyMs - from.busyMs));
    return busyMs > from.busyMs ? atMost : 0;
  }

  /** The bytes that had been sent when its clock stood at `busyMs`, taking each chunk to have come evenly. */
  bytesAt(busyMs: number): number {
    let before = this.marks[0]!;
    for (const mark of [...this.marks, this.last]) {
      if (mark.busyMs > busyMs) {
        const share = Math.max(0, busyMs - before.busyMs) / Math.max(1, mark.busyMs - before.busyMs);
        return before.bytes + share * (mark.bytes - before.bytes);
      }
      before = mark;
    }
    return before.bytes;
  }

  /** Forgets all but this. */
  restart(bytesPerMs: number, spanMs: number): void {
    this.reset();
    this.addTime(spanMs);
    this.addBytes(bytesPerMs * spanMs);
  }

  reset(): void {
    this.resets++;
    this.busyMs = 0;
    this.last = { busyMs: 0, bytes: 0 };
    this.marks = [this.last];
  }
}
