/** Short enough that a player sees a steady flow, long enough to cost almost no CPU. */
const TICK_MS = 10;
/** A late timer makes up for lost time, but a stopped process does not come back with a flood. */
const MAX_CATCH_UP_MS = 500;

export interface Bottleneck {
  readonly bytesPerSecond: number;
}

/** One connection with bytes on their way out. */
export interface Flow {
  readonly server: Bottleneck;
  /** Bytes that it could send now: 0 while it hangs or while the client is not reading. */
  wantedBytes(): number;
  send(bytes: number): void;
}

/** Splits a budget evenly. What one claim cannot use goes to the others. */
function shareEvenly(budget: number, claims: [Flow, number][]): [Flow, number][] {
  return claims
    .toSorted((a, b) => a[1] - b[1])
    .map(([flow, wanted], index) => {
      const share = Math.min(wanted, budget / (claims.length - index));
      budget -= share;
      return [flow, share];
    });
}

/** Paces the flows on one line, each also limited by its server. Its timer runs only while there are flows. */
export class Pacer implements Bottleneck {
  bytesPerSecond = Infinity;
  /** The longest that a packet can wait in the line's queue. */
  queueMs = 0;
  /** How long one waits now. It grows while the servers offer more than the line can carry. */
  queuedMs = 0;
  /** Each flow with the fraction of a byte that it is owed. */
  readonly #flows = new Map<Flow, number>();
  #timer: NodeJS.Timeout | undefined;
  #lastTickMs = -Infinity;

  add(flow: Flow): void {
    this.#flows.set(flow, 0);
    if (!this.#timer) {
      this.#lastTickMs = Math.max(this.#lastTickMs, performance.now() - TICK_MS);
      this.#timer = setInterval(() => this.#tick(), TICK_MS);
    }
    this.#tick();
  }

  remove(flow: Flow): void {
    this.#flows.delete(flow);
    if (this.#flows.size > 0) return;
    clearInterval(this.#timer);
    this.#timer = undefined;
    this.queuedMs = 0;
  }

  #tick(): void {
    const nowMs = performance.now();
    const seconds = Math.min(nowMs - this.#lastTickMs, MAX_CATCH_UP_MS) / 1000;
    this.#lastTickMs = nowMs;
    if (seconds <= 0) return;

    const byServer = new Map<Bottleneck, [Flow, number][]>();
    for (const flow of this.#flows.keys()) {
      byServer.set(flow.server, [...(byServer.get(flow.server) ?? []), [flow, flow.wantedBytes()]]);
    }
    const offers = [...byServer].flatMap(([server, claims]) =>
      shareEvenly(server.bytesPerSecond * seconds, claims),
    );
    const offeredBytes = offers.reduce((total, [, bytes]) => total + bytes, 0);
    const neededSeconds = offeredBytes > 0 ? offeredBytes / this.bytesPerSecond : 0;
    this.queuedMs = Math.min(this.queueMs, Math.max(0, this.queuedMs + (neededSeconds - seconds) * 1000));
    for (const [flow, share] of shareEvenly(this.bytesPerSecond * seconds, offers)) {
      const owed = share + (this.#flows.get(flow) ?? 0);
      this.#flows.set(flow, owed % 1);
      if (owed >= 1) flow.send(Math.floor(owed));
    }
  }
}
