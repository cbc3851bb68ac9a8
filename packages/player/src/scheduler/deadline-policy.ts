import { isRamping, isSilent, judgingSpanMs, reserveMs, slackMs, targetMs } from './budget.js';
import { capacityOf } from './capacity.js';
import { Line } from './line.js';
import { Opening } from './opening.js';
import type { Capacity, Desk, Policy } from './policy.js';
import { isStalled, probeIdleServers, probeStall } from './probe.js';
import { sumOf } from './ranges.js';
import { Ranking } from './ranking.js';
import { askByHalves, split } from './split.js';
import { SMALLEST_TRIAL_BYTES, Trials } from './trials.js';
import { assignWhole, finishMs, judgePart } from './whole-file.js';
import { ENOUGH, adjustWindow, judgeRate, noteDrain } from './window.js';
import { workAhead } from './work-ahead.js';
import type { Download, Server, Transfer } from './work.js';

/**
 * How a download is fetched at one moment.
 * - `uneventful`: the first choice has it all and is comfortably fast.
 * - `opening`: the player may drop it, so little is asked for.
 * - `stalled`: nothing comes from anyone. The request stands until some server shows a sign of life.
 * - `alone`: the line is taken to be the limit, so one server brings it, and a backup gets at most a trial.
 * - `whole`: servers may share the work, but not this file. They race for it, or take whole segments in turn.
 * - `split`: each server is asked for the range that it can bring.
 */
type Mode = 'uneventful' | 'opening' | 'stalled' | 'alone' | 'whole' | 'split';

/** The rate at which playback uses up these downloads. */
function neededRate(downloads: Download[]): number {
  const tracks = new Map(downloads.map(({ id, want, bytesPerMs }) => [want.track ?? id, bytesPerMs]));
  return sumOf([...tracks.values()], (rate) => rate);
}

/**
 * The default. The best-ranked server gets each file as one plain request. When it falls short, and a trial
 * has shown that the viewer's line is not the reason, each server is asked for the range that it can bring.
 */
export class DeadlinePolicy implements Policy {
  private readonly ranking: Ranking;
  private readonly line = new Line();
  private readonly trials: Trials;
  private opening: Opening | undefined;
  private neededRate = 0;
  /** The largest segment so far, had each been of the best rendition. */
  private largestBytes = 0;
  /** The latest segment of the main track, which says whose rates count. */
  private segment: Download | undefined;

  constructor(
    private readonly desk: Desk,
    private readonly preferCost: boolean,
  ) {
    this.ranking = new Ranking(desk.servers);
    this.trials = new Trials(desk, this.line);
  }

  get isLineFull(): boolean {
    return this.line.state === 'full';
  }

  /** As in a stream of sound alone, where one trial would be most of a segment. */
  private get hasSmallSegments(): boolean {
    return this.largestBytes > 0 && this.largestBytes < 3 * SMALLEST_TRIAL_BYTES;
  }

  rerank(): void {
    this.ranking.update(this.desk.servers);
  }

  advance(elapsedMs: number): void {
    const { order } = this.ranking;
    this.line.observe(
      this.desk.nowMs,
      elapsedMs,
      order.find((server) => !server.down),
      order,
    );
  }

  assign(downloads: Download[]): void {
    const [first, ...early] = downloads.filter((download) => download.want.inRun);
    const due = downloads.filter((download) => !early.includes(download));
    if (this.opening && !downloads.includes(this.opening.download)) this.opening = undefined;
    this.neededRate = neededRate(due);
    // Audio that is fetched between two video segments is not the main track.
    const leastRate = Math.max(this.neededRate / 2, (this.segment?.bytesPerMs ?? 0) / 20);
    this.segment = due.find(({ bytesPerMs }) => bytesPerMs > leastRate) ?? this.segment;
    for (const { sizeBytes, end, want } of due) {
      const bestBytes = (want.desiredBytesPerMs ?? 0) * want.durationMs;
      if (want.durationMs && end < Infinity)
        this.largestBytes = Math.max(this.largestBytes, sizeBytes, bestBytes);
    }
    for (const download of due) this.attend(download, download === first ? early : []);
  }

  settle(transfer: Transfer): void {
    const { nowMs } = this.desk;
    if (transfer.download.want.pacedMs) return judgePart(transfer, nowMs);
    if (!transfer.first) return;
    if (transfer.state === 'broken') this.line.noteBreak(transfer.server);
    noteDrain(transfer, nowMs);
    if (transfer.receivedBytes > transfer.first.bytes) judgeRate(transfer, this.neededRate, nowMs);
    adjustWindow(transfer, nowMs);
  }

  capacity(spanMs: number): Capacity {
    const { desk, ranking, line, trials, preferCost, segment } = this;
    const servers = ranking.order.filter((server) => segment?.mayAsk(server) !== false);
    const capacity = capacityOf(servers, line, {
      nowMs: desk.nowMs,
      spanMs,
      preferCost,
      mayTry: trials.affordable,
    });
    capacity.openingRate = this.opening?.slowRate;
    return capacity;
  }

  /** @param early The segments that follow it and have been asked for ahead of their turn. */
  private attend(download: Download, early: Download[]): void {
    const { desk, ranking, line, trials } = this;
    download.leavesServerFree = false;
    const mode = early.length === 0 && this.isUneventful(download) ? 'uneventful' : this.modeOf(download);
    if (mode === 'uneventful' || mode === 'opening') return;
    if (mode === 'stalled') return probeStall(desk, ranking, download);

    const servers = this.responsive(download);
    const finishByMs = mode === 'alone' ? Infinity : this.finishByMs(download, servers);
    if (mode === 'split') {
      const able = servers.filter(({ ranges }) => ranges.usable);
      split(desk, download, able, finishByMs, line.solo);
    } else if (mode === 'alone' && this.expectsHelp(download, servers)) {
      askByHalves(desk, download, servers[0]!);
    } else {
      assignWhole(desk, ranking, download, download.sparesBackups(desk.nowMs) ? Infinity : finishByMs);
    }
    if (mode === 'alone' && !this.hasSmallSegments)
      trials.consider(download, servers, this.neededRate, targetMs(download, this.preferCost));
    if (download.want.inRun)
      workAhead(
        desk,
        download,
        early,
        mode === 'alone' ? [] : servers,
        mode === 'whole' ? finishByMs : Infinity,
      );
    probeIdleServers(desk, ranking, download, this.fallsShort(download, servers), mode !== 'alone');
  }

  /** The usual case, decided cheaply. */
  private isUneventful(download: Download): boolean {
    const { nowMs, servers } = this.desk;
    const [held, other] = download.transfers;
    if (held?.state !== 'sending' || other || held.asked || held.server !== this.ranking.order[0])
      return false;
    if (held.server.slow || isSilent(held, nowMs) || servers.some((server) => server.down)) return false;
    const rate = held.server.rate(nowMs, judgingSpanMs(download, nowMs)) ?? 0;
    const wanted = Math.max(1.5 * this.neededRate, download.want.desiredBytesPerMs ?? 0);
    return rate > wanted && finishMs(held, nowMs) < targetMs(download, this.preferCost);
  }

  private modeOf(download: Download): Mode {
    const { desk, ranking } = this;
    for (const transfer of download.transfers)
      if (transfer.measured) judgeRate(transfer, this.neededRate, desk.nowMs);
    ranking.review(desk.nowMs);
    const servers = this.responsive(download);
    if (this.isOpening(download, servers[0])) return 'opening';
    if (isStalled(desk, download)) return 'stalled';
    if (!this.mayShare(download)) return 'alone';
    return this.isSplittable(download, servers) ? 'split' : 'whole';
  }

  private isOpening(download: Download, best: Server | undefined): boolean {
    const isNew = download.transfers.length + download.sources.length === 0;
    if (download.want.tentative && isNew) this.opening = new Opening(download);
    if (this.opening?.download !== download) return false;
    if (!best || !this.opening.advance(this.desk, best)) this.opening = undefined;
    return !!this.opening;
  }

  /** The fit servers that it is worth asking. One that has gone silent holds nobody back. */
  private responsive(download: Download): Server[] {
    const { nowMs } = this.desk;
    const servers = this.ranking
      .fit(download, nowMs)
      .filter((server) => !download.transfers.some((own) => own.server === server && isSilent(own, nowMs)));
    return download.sparesBackups(nowMs)
      ? servers.filter(({ priority }) => priority === servers[0]?.priority)
      : servers;
  }

  /** The line is taken to be the limit until a backup proves otherwise, or the picture is at stake. */
  private mayShare(download: Download): boolean {
    const { nowMs } = this.desk;
    const { state } = this.line;
    const { want, awaited, deadlineMs } = download;
    // Small files cost little to race, and a live edge has no time for trials.
    if (!want.durationMs || want.pacedMs || state === 'wide') return true;
    const [lead] = this.ranking.fit(download, nowMs);
    if (lead?.slow && this.isBeneathTrial(download)) return true;
    // Help from a better-ranked server needs no proof.
    if (
      download.transfers.length > 0 &&
      download.transfers.every(({ server }) => server !== lead && server.slow)
    )
      return true;
    if (
      state === 'full' ||
      download.mayBeDropped(nowMs) ||
      !lead ||
      slackMs(download, nowMs) >= reserveMs(want)
    )
      return false;
    const [held, other] = download.transfers;
    if (!held || other || held.asked) return lead.slow || !!other;
    // A server that has been asked for everything sends it, so bytes that are taken from it may cross the line twice.
    if (awaited) return lead.slow && state === 'promising';
    const rate =
      held.measured && !isRamping(held, nowMs)
        ? held.server.rate(nowMs, judgingSpanMs(download, nowMs))
        : undefined;
    const marginMs = lead.slow ? reserveMs(want) / 8 : 0;
    return rate !== undefined && nowMs + (held.end - held.position) / rate > deadlineMs - marginMs;
  }

  /** A trial would cost more than the help itself: for small segments, or for the crawling end of a large one. */
  private isBeneathTrial({ transfers, deadlineMs, want }: Download): boolean {
    const { nowMs } = this.desk;
    const isStuck = (held: Transfer): boolean =>
      held.measured &&
      held.end - held.position <= SMALLEST_TRIAL_BYTES &&
      finishMs(held, nowMs) > Math.max(nowMs, deadlineMs) + want.durationMs;
    return this.hasSmallSegments || transfers.some(isStuck);
  }

  /** A trial may soon let a backup in, which can take only what the short server has not been asked for. */
  private expectsHelp(download: Download, servers: Server[]): boolean {
    const [lead] = servers;
    const { state, isComparing } = this.line;
    return (
      (state === 'promising' || (state === 'unknown' && isComparing)) &&
      !!lead?.slow &&
      download.transfers.every(({ server }) => server === lead) &&
      this.isSplittable(download, servers)
    );
  }

  private isSplittable(download: Download, servers: Server[]): boolean {
    const { nowMs } = this.desk;
    const [best] = servers;
    if (download.joining !== 'any' || !download.want.durationMs || !best?.ranges.usable) return false;
    // The first request and the one after a failure go by more than rank.
    if (
      download.transfers.length === 0 &&
      (best.ranges.inDoubt || best !== this.ranking.next(download, nowMs))
    )
      return false;
    const able = servers.filter(({ ranges }) => ranges.usable);
    return (
      able.length === servers.length ||
      sumOf(able, (server) => server.rate(nowMs, 1000) ?? Infinity) > ENOUGH * this.neededRate
    );
  }

  /** A better rendition is within reach if a backup adds enough, and only real work can tell. */
  private finishByMs(download: Download, servers: Server[]): number {
    const { nowMs } = this.desk;
    const isUnmeasured = (server: Server): boolean => !server.slow && server.rate(nowMs, 1000) === undefined;
    const [best, ...others] = servers;
    const known = sumOf(servers, (server) => server.provenRate(nowMs, 2000));
    const explores =
      !!best &&
      !isUnmeasured(best) &&
      known < (download.want.desiredBytesPerMs ?? 0) &&
      others.some(isUnmeasured);
    return explores && this.line.state === 'wide' ? nowMs : targetMs(download, this.preferCost);
  }

  private fallsShort(download: Download, servers: Server[]): boolean {
    const { nowMs } = this.desk;
    const rate = sumOf(servers, (server) => server.rate(nowMs, 1000) ?? (server.slow ? 0 : Infinity));
    const isPressed = !download.awaited && slackMs(download, nowMs) < reserveMs(download.want) / 2;
    return isPressed || rate < Math.max(ENOUGH * this.neededRate, download.want.desiredBytesPerMs ?? 0);
  }
}
