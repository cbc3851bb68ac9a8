import type { Download } from './download.js';
import type { Desk } from './policy.js';
import type { Ranking } from './ranking.js';
import type { Server } from './server.js';
import { finishMs, isJudged } from './whole-file.js';

/** Enough for four servers, or for one that is three times as fast as another. */
export const MOST_AHEAD = 3;

/**
 * Shares a run of segments that cannot be split, by giving each server a whole one. The player asks for one
 * segment at a time, so it is told when a server is free for the next.
 */
export class WorkAhead {
  /** The latest segment could not be split, so the next is taken to be the same. */
  private unsplittable = false;

  constructor(
    private readonly desk: Desk,
    private readonly ranking: Ranking,
  ) {}

  /** Gives a new segment to the best server that will be on time with all of it, or else to the fastest. */
  lead(first: Download, finishByMs: number): void {
    const { desk } = this;
    const fit = this.ranking.fit(first, desk.nowMs);
    if (!this.unsplittable || first.transfers.length || first.sources.length || !fit[0]?.slow) return;
    const doneMs = (server: Server): number =>
      Math.max(finishByMs, desk.nowMs + first.sizeBytes / (server.rate(desk.nowMs, 1000) ?? Infinity));
    desk.request(first, fit.sort((a, b) => doneMs(a) - doneMs(b) || 0)[0]!, first);
  }

  /**
   * @param run The segment that is needed first, and then those fetched ahead of their turn.
   * @param finishByMs When the first should be done. Infinity keeps the work with one server.
   */
  assign(run: Download[], finishByMs: number): void {
    const { desk } = this;
    const { nowMs } = desk;
    const [first, ...early] = run as [Download, ...Download[]];
    const fit = this.ranking.fit(first, nowMs);
    const free = fit.filter((server) => !run.some((download) => download.transferOn(server)));
    for (const download of early) {
      for (const transfer of download.transfers) {
        if (finishByMs === Infinity || first.transferOn(transfer.server)) desk.stop(transfer);
      }
      if (download.transfers.length) continue;
      // Whoever takes it next may be unable to go on from the middle.
      download.sources = [];
      const server = finishByMs < Infinity && free.shift();
      if (server && download.mayAsk(server) && !download.failures[server.index])
        desk.request(download, server, download);
    }

    const [holder] = first.transfers;
    first.leavesServerFree = false;
    if (!holder?.answered || !free[0]) return;
    this.unsplittable = first.whole || !free[0].ranges.usable;
    if (!this.unsplittable || finishByMs === Infinity || !isJudged(holder, nowMs)) return;
    const doneMs = finishMs(holder, nowMs);
    const lostMs = doneMs - holder.startedAtMs - first.want.durationMs;
    // At this pace the next segment would be late, or a server that should carry its share has none.
    first.leavesServerFree =
      (holder.server.slow && doneMs + lostMs > finishByMs) || free[0].priority < holder.server.priority;
  }
}
