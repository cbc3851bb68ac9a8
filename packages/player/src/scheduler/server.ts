import type { Transfer } from './download.js';
import { clamp } from './ranges.js';
import { RateMeter } from './rate-meter.js';

/** A rate this old says little about the present. */
const STALE_MS = 25_000;
const FIRST_BACKOFF_MS = 250;
/** Short enough that a recovered server is found within a segment or two. */
const LONGEST_BACKOFF_MS = 3000;

/** What the scheduler knows about one server. */
export class Server {
  readonly meter = new RateMeter();
  readonly transfers = new Set<Transfer>();
  /** The most that it is given to fetch for another server at once. 0 until it is first needed. */
  windowBytes = 0;
  /** From request to first byte; 0 until it has answered. */
  latencyMs = 0;
  /** Given no real work while another server is up, only probes. */
  down = false;
  /** It was last seen delivering less than the video needs. */
  slow = false;
  honoursRanges = true;
  retryAtMs = -Infinity;
  lastBytesAtMs = -Infinity;
  bytes = 0;
  requests = 0;
  /** In a row, without a byte between them. */
  failures = 0;

  constructor(
    readonly index: number,
    readonly priority: number,
  ) {}

  get sending(): boolean {
    for (const transfer of this.transfers) if (transfer.measured) return true;
    return false;
  }

  /** Bytes a millisecond over the last `spanMs` of sending; undefined when too little is known to say. */
  rate(nowMs: number, spanMs: number): number | undefined {
    // TCP needs a few round trips to reach its speed.
    const warmedUp = this.meter.busyMs >= clamp(5 * this.latencyMs, 300, 1000);
    return warmedUp && (this.sending || !this.isStale(nowMs)) ? this.meter.over(spanMs) : undefined;
  }

  answered(nowMs: number, latencyMs: number | undefined): void {
    if (this.down || this.isStale(nowMs)) this.meter.reset();
    if (latencyMs !== undefined) this.latencyMs = ((this.latencyMs || latencyMs) + latencyMs) / 2;
    this.down = false;
    this.failures = 0;
    this.retryAtMs = -Infinity;
    this.lastBytesAtMs = nowMs;
  }

  /** One quick error may be a blip and costs a round trip to retry. Silence costs far more to retry. */
  failed(nowMs: number, silent: boolean, jitter: number, retryAfterMs = 0): void {
    const backoffMs = Math.min(LONGEST_BACKOFF_MS, FIRST_BACKOFF_MS * 2 ** this.failures++);
    this.retryAtMs = nowMs + Math.max(retryAfterMs, backoffMs * (1 - jitter / 2));
    this.down ||= silent || this.failures > 1 || retryAfterMs > 0;
  }

  private isStale(nowMs: number): boolean {
    return nowMs - this.lastBytesAtMs > STALE_MS;
  }
}
