import { isRamping, isSilent, judgingSpanMs, reserveMs, slackMs, targetMs } from './budget.js';
import type { Download, Transfer } from './download.js';
import { Outlook } from './outlook.js';
import type { Capacity, Desk, Policy } from './policy.js';
import { probeDownServers } from './probe.js';
import { lengthOf, sumOf } from './ranges.js';
import { Ranking } from './ranking.js';
import type { Server } from './server.js';
import { SharedLine } from './shared-line.js';
import { isLate, splitShortfall } from './split.js';
import { assignWhole, judgePart } from './whole-file.js';
import { SMALLEST_RANGE_BYTES, adjustWindow } from './window.js';
import { WorkAhead } from './work-ahead.js';

/** The least time between two measurements of backups that nothing late has called for. */
const TRIAL_EVERY_MS = 10_000;

/**
 * The default. The best-ranked server gets each file as one plain request and works from the front. Others
 * are given its tail: to make up a shortfall, to be probed or to be measured.
 */
export class DeadlinePolicy implements Policy {
  private readonly ranking: Ranking;
  private readonly ahead: WorkAhead;
  private readonly line = new SharedLine();
  private nextTrialAtMs = 0;
  /** The rate at which playback uses up what is being downloaded. */
  private neededRate = 0;
  /** The latest segment of the run, which says whose rates count. */
  private segment: Download | undefined;

  constructor(
    private readonly desk: Desk,
    private readonly preferCost: boolean,
  ) {
    this.ranking = new Ranking(desk.servers);
    this.ahead = new WorkAhead(desk, this.ranking);
  }

  rerank(): void {
    this.ranking.update(this.desk.servers);
  }

  advance(elapsedMs: number, sending: Server[]): void {
    if (sending.length === 0) return;
    // Falling short proves nothing about the line while a server stands idle.
    const allBusy = this.desk.servers.every((server) => server.down || sending.includes(server));
    this.line.observe(this.desk.nowMs, elapsedMs, sending, allBusy ? this.neededRate : 0);
  }

  assign(downloads: Download[]): void {
    if (this.desk.servers.some((server) => server.down || server.slow)) this.ranking.review(this.desk.nowMs);
    const run = downloads.filter((download) => download.want.inRun);
    this.segment = run[0] ?? this.segment;
    const due = downloads.filter((download) => run.indexOf(download) < 1);
    this.neededRate = sumOf(due, (download) => download.bytesPerMs);
    for (const download of downloads) this.noteSlowServers(download);
    for (const download of due) {
      const patient = download.want.spareBackups || this.line.state !== 'open';
      const finishByMs = patient ? Infinity : targetMs(download, this.preferCost);
      if (download === run[0]) this.ahead.lead(download, finishByMs);
      const unsplittable = download.whole || download.end === Infinity;
      if (unsplittable || (!download.transfers.length && !download.sources.length)) {
        assignWhole(this.desk, this.ranking, download, finishByMs);
      } else if (!this.isUneventful(download)) {
        this.assignRanges(download);
      }
      if (download === run[0]) this.ahead.assign(run, finishByMs);
    }
  }

  settle(transfer: Transfer): void {
    if (transfer.answered && transfer.outcome === 'broken') this.line.forget();
    if (transfer.download.want.pacedMs) judgePart(transfer, this.desk.nowMs);
    else adjustWindow(transfer, this.desk.nowMs);
  }

  capacity(spanMs: number): Capacity {
    const { order } = this.ranking;
    const isQuiet = (server: Server): boolean =>
      !server.sending && [...server.transfers].some((transfer) => isSilent(transfer, this.desk.nowMs));
    const up = order.filter(
      (server) => !server.down && !isQuiet(server) && this.segment?.mayAsk(server) !== false,
    );
    const allowed = this.preferCost ? up.filter((server) => server.priority === up[0]!.priority) : up;
    const usable = this.line.state === 'shared' ? allowed.slice(0, 1) : allowed;
    const rateOf = (server: Server): number | undefined => server.rate(this.desk.nowMs, spanMs);
    const rates = usable.map((server) => server.provenRate(this.desk.nowMs, spanMs));
    return {
      bytesPerMs: sumOf(rates, (rate) => rate),
      seenBytesPerMs: Math.max(this.line.togetherRate, ...rates),
      untested: usable.some((server) => rateOf(server) === undefined),
      ramping: usable.some((server) =>
        [...server.transfers].some((transfer) => transfer.answered && isRamping(transfer, this.desk.nowMs)),
      ),
      lineFull: this.line.state !== 'open',
      primaryDown: up[0]?.priority !== order[0]!.priority,
      pooled:
        up[0] !== order[0] ||
        (this.line.state !== 'shared' &&
          up.some((server, place) => place > 0 && rateOf(server) !== undefined)),
    };
  }

  private noteSlowServers({ transfers, bytesPerMs }: Download): void {
    const { nowMs } = this.desk;
    for (const transfer of transfers) {
      const { server, measured } = transfer;
      const rate =
        measured && bytesPerMs && !isRamping(transfer, nowMs) ? server.rate(nowMs, 1000) : undefined;
      if (rate !== undefined) server.slow = rate < 1.1 * this.neededRate;
    }
  }

  /** The usual case, decided cheaply: every server is up, and the first is alone and comfortably fast. */
  private isUneventful(download: Download): boolean {
    const { nowMs, servers } = this.desk;
    const [lead] = download.transfers;
    if (!lead?.answered || download.transfers.length > 1 || download.sources.length > 1) return false;
    const { server, position, end } = lead;
    if (server !== this.ranking.order[0] || server.slow || server.transfers.size > 1 || end < download.end)
      return false;
    if (isSilent(lead, nowMs) || servers.some((other) => other.down)) return false;
    const rate = server.rate(nowMs, judgingSpanMs(download, nowMs)) ?? Infinity;
    const wanted = Math.max(1.5 * this.neededRate, download.want.desiredBytesPerMs ?? 0);
    return rate > wanted && nowMs + (end - position) / rate < targetMs(download, this.preferCost);
  }

  private assignRanges(download: Download): void {
    const { desk, ranking } = this;
    const { nowMs } = desk;
    const fit = ranking.fit(download, nowMs);
    const allowed = this.allowed(download, fit);

    if (this.line.state !== 'open' && allowed[0] && download.transferOn(allowed[0])?.answered) {
      for (const transfer of download.transfers) {
        if (transfer.server !== allowed[0] && !transfer.probe) desk.stop(transfer);
      }
    }

    const late = isLate(download, nowMs, targetMs(download, this.preferCost));
    if (late) {
      const before = download.transfers.length;
      splitShortfall(desk, download, allowed, targetMs(download, this.preferCost));
      if (!download.helped && before > 0 && download.transfers.length > before) download.helped = true;
    }

    const outlook = new Outlook(download, nowMs);
    const [orphan] = outlook.orphans;
    if (orphan && outlook.promised.length === 0) {
      const server = ranking.next(download, nowMs);
      // Every third try starts from the top, in case it is only ranges that fail.
      const afresh = server?.ranges.inDoubt && (download.failures[server.index]?.count ?? 0) % 3 === 2;
      if (server) desk.request(download, server, afresh ? download : orphan);
    } else {
      probeDownServers(desk, ranking, download, outlook, allowed);
      if (!late) this.shareUnasked(download, outlook, allowed);
    }
  }

  /** Those of the fit servers that it is worth asking. One that has gone silent holds nobody back. */
  private allowed(download: Download, fit: Server[]): Server[] {
    const responsive = fit.filter((server) => {
      const transfer = download.transferOn(server);
      return !transfer || !isSilent(transfer, this.desk.nowMs);
    });
    if (this.line.state !== 'open') return responsive.slice(0, 1);
    return download.want.spareBackups
      ? responsive.filter((server) => server.priority === responsive[0]!.priority)
      : responsive;
  }

  /** The two reasons to share a download that is on time. */
  private shareUnasked(download: Download, outlook: Outlook, allowed: Server[]): void {
    const { desk } = this;
    const { nowMs } = desk;
    const [lot, other] = outlook.promised;
    if (!lot?.transfer?.answered || other) return;
    const holder = lot.transfer.server;
    const idle = allowed.filter((server) => server.ranges.usable && !download.transferOn(server));
    const give = (server: Server, bytes: number): void => {
      desk.request(download, server, { start: lot.end - Math.ceil(bytes), end: lot.end });
    };

    // A server that outranks the holder has come back, or was passed over, and takes what it safely can.
    const [better] = idle;
    const turns = download.sources.filter((source) => source.server === better).length;
    if (better && better.priority < holder.priority && turns < 2 && !download.failures[better.index]) {
      const atEase = holder.ranges.usable && slackMs(download, nowMs) > reserveMs(download.want);
      const bytes = atEase
        ? lengthOf(lot) - 2 * outlook.rate(holder) * outlook.latencyMs(better)
        : (lengthOf(lot) * outlook.rate(better)) / (outlook.rate(better) + outlook.rate(holder));
      if (bytes >= SMALLEST_RANGE_BYTES && (atEase || !better.slow || !holder.ranges.usable))
        give(better, bytes);
      return;
    }

    // A better rendition is within reach if a backup adds enough, and only fetching from it can tell.
    const untested = idle.find((server) => server.rate(nowMs, 1000) === undefined);
    const known = sumOf(allowed, (server) => server.rate(nowMs, 1000) ?? 0);
    const wanting =
      holder.meter.busyMs >= 1000 &&
      !isRamping(lot.transfer, nowMs) &&
      known < (download.want.desiredBytesPerMs ?? 0);
    const bytes = Math.min(lengthOf(lot) / 2, outlook.rate(holder) * 1000 + download.sizeBytes / 4);
    if (untested && wanting && nowMs >= this.nextTrialAtMs && lengthOf(lot) > download.sizeBytes / 2) {
      this.nextTrialAtMs = nowMs + TRIAL_EVERY_MS;
      give(untested, bytes);
    }
  }
}
