/** A finding that ranges do not work is tested again after this long, at the cost of one request. */
const LONGEST_DENIAL_MS = 60_000;
/** One bad range may be only that range, so the first finding is trusted for about a segment. */
const FIRST_DENIAL_MS = 4000;

/**
 * Whether a server can be asked for ranges. Some say that they cannot. Others just fail, exactly as a dead
 * server does, and only a plain request that works in between tells the two apart.
 */
export class RangeSupport {
  usable = true;
  /** A range has failed, and no plain request has been answered since. */
  inDoubt = false;
  /** It states a file's length only in answer to an open range. */
  hidesLength = false;
  /** It has answered a range as asked. */
  proven = false;
  private strikes = 0;
  private denials = 0;
  private deniedUntilMs = 0;
  private lastShort = { lengthBytes: 0, missingBytes: 0 };
  private capBytes = 0;

  answered(partial: boolean): void {
    this.inDoubt = false;
    this.proven ||= partial;
    if (partial) this.strikes = this.denials = 0;
  }

  failed(nowMs: number): void {
    if (!this.inDoubt && ++this.strikes > 1) this.deny(nowMs);
    this.inDoubt = true;
  }

  /**
   * Where Content-Range is hidden, a shortened range looks like the end of a shorter file. Answers of one
   * length that fall short by different amounts give the cap away.
   */
  isCapped(start: number, statedBytes = Infinity, knownBytes = 0): boolean {
    if (statedBytes >= knownBytes) return false;
    const [lengthBytes, missingBytes] = [statedBytes - start, knownBytes - statedBytes];
    const { lastShort } = this;
    if (lengthBytes === lastShort.lengthBytes && missingBytes !== lastShort.missingBytes)
      this.capBytes = lengthBytes;
    this.lastShort = { lengthBytes, missingBytes };
    return lengthBytes === this.capBytes;
  }

  refused(nowMs: number): void {
    this.deny(nowMs, this.denials++ > 0 ? LONGEST_DENIAL_MS : FIRST_DENIAL_MS);
  }

  deny(nowMs: number, forMs = LONGEST_DENIAL_MS): void {
    this.usable = false;
    this.deniedUntilMs = nowMs + forMs;
  }

  age(nowMs: number): void {
    if (nowMs > this.deniedUntilMs) this.usable = true;
  }
}
