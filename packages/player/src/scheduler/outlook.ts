import { isRamping, isSilent, judgingSpanMs } from './budget.js';
import type { ByteRange } from './protocol.js';
import { lengthOf, sumOf } from './ranges.js';
import { RECORD_BYTES } from './rate-meter.js';
import { SHORTEST_WARM_UP_MS } from './server-record.js';
import type { Download, Server, Transfer } from './work.js';

/** What an untried server is expected to take to connect and answer. */
const ASSUMED_WAIT_MS = 150;
/** Nothing is planned further ahead. */
const LONGEST_MS = 120_000;

/** Bytes still to come, and the transfer that is counted on to bring them, if any. */
export interface Lot extends ByteRange {
  transfer?: Transfer;
}

/** How one download stands at one moment: what is left, and what each server can do about it. */
export class Outlook {
  /** Where the file ends, by a guess until that is known. */
  readonly end: number;
  /** Ranges with a working transfer. */
  readonly promised: (Lot & { transfer: Transfer })[];
  /** Ranges with none, or with one that has gone silent. */
  readonly gaps: Lot[];
  private readonly rates = new Map<Server, number>();

  constructor(
    private readonly download: Download,
    private readonly nowMs: number,
  ) {
    const reached = [...download.sources, ...download.transfers].map(({ position, end }) =>
      end < Infinity ? end : position,
    );
    const guess = Math.max(download.start + download.sizeBytes, ...reached.map((at) => at + RECORD_BYTES));
    this.end = download.end < Infinity ? download.end : Math.ceil(guess);
    const live = download.transfers.filter((transfer) => !isSilent(transfer, nowMs));
    this.promised = live.map((transfer) => {
      const { position, id } = transfer;
      const claims = live.filter(
        (other) => other.id > id && other.state === 'waiting' && other.end > position,
      );
      const end = Math.min(this.end, transfer.end, ...claims.map((claim) => claim.start));
      return { start: position, end: Math.max(position, end), transfer };
    });
    this.gaps = download.missing([...this.promised, { start: this.end, end: Infinity }]);
  }

  get leftBytes(): number {
    return sumOf([...this.promised, ...this.gaps], lengthOf);
  }

  /** What a server has yet to bring of the ranges that it was asked for. */
  owedBytes(server: Server): number {
    return sumOf(this.promised, (lot) => (lot.transfer.server === server ? lengthOf(lot) : 0));
  }

  /** What it can bring within `spanMs` beyond that. */
  roomBytes(server: Server, spanMs: number): number {
    return Math.max(0, this.bytesWithin(server, spanMs) - this.owedBytes(server));
  }

  /** Its rate is known well enough to take work from it. */
  isJudged(server: Server): boolean {
    const { nowMs } = this;
    const isGathering = [...server.transfers].some((transfer) => isRamping(transfer, nowMs));
    // A response that has stopped gathering speed need not be given all the round trips of a slow start.
    const hasShown = server.sending && server.meter.busyMs >= SHORTEST_WARM_UP_MS;
    return !isGathering && (hasShown || server.rate(nowMs, 1000) !== undefined);
  }

  /** A server that has not been measured is trusted to carry the video; its window limits the stake. */
  rate(server: Server): number {
    const { download, nowMs } = this;
    let rate = this.rates.get(server);
    if (rate === undefined) {
      const spanMs = judgingSpanMs(download, nowMs);
      const hoped =
        server.slow || this.isJudged(server) ? 0 : 1.5 * download.bytesPerMs || download.sizeBytes / 200;
      rate = server.rate(nowMs, spanMs) ?? Math.max(server.provenRate(nowMs, spanMs), hoped);
      this.rates.set(server, rate);
    }
    return rate;
  }

  waitMs(server: Server): number {
    return server.waitMs || ASSUMED_WAIT_MS;
  }

  /** The bytes of this download that a server can deliver within `spanMs`, beside its other work. */
  bytesWithin(server: Server, spanMs: number): number {
    const own = this.download.transferOn(server);
    const waitMs = own?.state === 'sending' ? 0 : Math.max(0, this.waitMs(server) - (own?.quietMs ?? 0));
    const bytes = this.rate(server) * Math.max(0, spanMs - waitMs);
    const others = [...server.transfers].filter(
      (other) => other.download !== this.download && other.measured,
    );
    const fairShare = bytes / (others.length + 1);
    return bytes - sumOf(others, (other) => Math.min(other.end - other.position, fairShare));
  }

  /** The least time in which `servers` together can finish, to within a percent. */
  soonestMs(servers: Server[]): number {
    const { leftBytes } = this;
    const isEnough = (spanMs: number): boolean =>
      sumOf(servers, (server) => this.bytesWithin(server, spanMs)) >= leftBytes;
    // No server brings more than its rate, which leaves little to search.
    let early = Math.min(LONGEST_MS, leftBytes / sumOf(servers, (server) => this.rate(server))) || 0;
    let late = Math.min(LONGEST_MS, early + 500);
    if (!isEnough(late)) [early, late] = [late, LONGEST_MS];
    while (late - early > 5 + early / 100) {
      const middle = (early + late) / 2;
      if (isEnough(middle)) late = middle;
      else early = middle;
    }
    return late;
  }
}
