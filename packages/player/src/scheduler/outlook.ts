import { isSilent, judgingSpanMs, reserveMs, slackMs } from './budget.js';
import type { Download, Transfer } from './download.js';
import type { ByteRange } from './protocol.js';
import { lengthOf, sumOf } from './ranges.js';
import type { Server } from './server.js';

/** What an untried server is expected to take to connect and answer. */
const ASSUMED_LATENCY_MS = 150;
const EARLY_MS = 200;

/** Bytes still to come, and the transfer that is counted on to bring them. */
export interface Lot extends ByteRange {
  transfer?: Transfer;
}

/** How one download stands at one moment: what is left, and what each server can do about it. */
export class Outlook {
  /** Ranges with a working transfer. */
  readonly promised: Lot[];
  /** Ranges with none, or with one that has gone silent. */
  readonly orphans: Lot[];

  constructor(
    private readonly download: Download,
    readonly nowMs: number,
  ) {
    const live = download.transfers.filter((transfer) => !transfer.probe && !isSilent(transfer, nowMs));
    this.promised = live.map((transfer) => {
      const { position, id } = transfer;
      const claims = live.filter((other) => other.id > id && !other.answered && other.end > position);
      const end = Math.min(transfer.end, ...claims.map((claim) => claim.start));
      return { start: position, end: Math.max(position, end), transfer };
    });
    this.orphans = download.missing(this.promised);
  }

  /** There is time to lose on a server that was slow, or the working ones are losing it anyway. */
  private get canGamble(): boolean {
    const { download, nowMs } = this;
    const working = sumOf(this.promised, (lot) => lot.transfer!.server.provenRate(nowMs, 500));
    return slackMs(download, nowMs) > reserveMs(download.want) || working < 1.05 * download.bytesPerMs;
  }

  get leftBytes(): number {
    return sumOf([...this.promised, ...this.orphans], lengthOf);
  }

  measuredRate(server: Server): number | undefined {
    const { download, nowMs } = this;
    const spanMs = judgingSpanMs(download, nowMs);
    if (server.deservesRetest(nowMs) && this.canGamble) return undefined;
    // Once several servers are at work, judging one too soon only moves bytes among them.
    const early = download.sources.length > 1 && server.sending && server.meter.busyMs >= EARLY_MS;
    return early ? server.meter.over(spanMs) : server.rate(nowMs, spanMs);
  }

  /** A server that has not been measured is trusted to carry the video; its window limits the stake. */
  rate(server: Server): number {
    const { bytesPerMs, sizeBytes } = this.download;
    return this.measuredRate(server) ?? Math.max(server.rememberedRate, 1.5 * bytesPerMs || sizeBytes / 200);
  }

  latencyMs(server: Server): number {
    return server.latencyMs || ASSUMED_LATENCY_MS;
  }

  /** The bytes of this download that a server can deliver within `spanMs`, beside its other work. */
  bytesWithin(server: Server, spanMs: number): number {
    const own = this.download.transferOn(server);
    const waitMs = own?.answered ? 0 : Math.max(0, this.latencyMs(server) - (own?.quietMs ?? 0));
    const bytes = this.rate(server) * Math.max(0, spanMs - waitMs);
    const others = [...server.transfers].filter((other) => other !== own && other.measured);
    const fairShare = bytes / (others.length + 1);
    return bytes - sumOf(others, (other) => Math.min(other.end - other.position, fairShare));
  }

  /** The least time in which `servers` together can finish, to within a few percent. */
  soonestMs(servers: Server[]): number {
    const { leftBytes } = this;
    let [early, late] = [0, 120_000];
    while (late - early > 5 + early / 100) {
      const middle = (early + late) / 2;
      if (sumOf(servers, (server) => this.bytesWithin(server, middle)) >= leftBytes) late = middle;
      else early = middle;
    }
    return late;
  }
}
