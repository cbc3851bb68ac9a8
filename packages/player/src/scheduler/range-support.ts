/** A finding that ranges do not work is tested again after this long, at the cost of one request. */
const DENIED_MS = 60_000;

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
  private strikes = 0;
  private deniedAtMs = 0;
  private lastShort = { lengthBytes: 0, missingBytes: 0 };
  private capBytes = 0;

  answered(partial: boolean): void {
    this.inDoubt = false;
    if (partial) this.strikes = 0;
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

  deny(nowMs: number): void {
    this.usable = false;
    this.deniedAtMs = nowMs;
  }

  age(nowMs: number): void {
    if (nowMs - this.deniedAtMs > DENIED_MS) this.usable = true;
  }
}
