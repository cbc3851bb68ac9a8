/** Hands on a file's bytes as they come, each once and in order, although a second server may start it again. */
export class Trickle {
  private readonly given: Uint8Array[] = [];
  private givenBytes = 0;
  private handing: Promise<unknown> = Promise.resolve();

  /** @param start The offset in the file of the first byte that is wanted. */
  constructor(
    private readonly start: number,
    private readonly onData: (data: Uint8Array) => Promise<unknown>,
  ) {}

  take = (chunk: Uint8Array, offset: number): void => {
    const known = this.start + this.givenBytes - offset;
    if (known < 0 || known >= chunk.length) return;
    const fresh = chunk.subarray(known);
    this.given.push(fresh);
    this.givenBytes += fresh.length;
    this.handing = this.handing.then(() => this.onData(fresh));
    // `finish` reports it, if the file is still wanted by then.
    this.handing.catch(() => {});
  };

  /** Hands on the rest of the accepted file. Resolves with false if that does not begin with what was handed on. */
  async finish(data: ArrayBuffer): Promise<boolean> {
    const file = new Uint8Array(data);
    let offset = 0;
    const isSame = this.given.every((chunk) => chunk.every((byte) => byte === file[offset++]));
    if (isSame) this.take(file, this.start);
    await this.handing;
    return isSame;
  }
}
