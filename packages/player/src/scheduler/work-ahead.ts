import type { Desk } from './policy.js';
import { finishMs, isJudged } from './whole-file.js';
import type { Download, Server } from './work.js';

/** Enough for four servers, or for one that is three times as fast as another. */
export const MOST_AHEAD = 3;

/**
 * Shares a run of segments that cannot be split, by giving each server a whole one. A player that asks for one
 * segment at a time is told when a server is free for the next.
 *
 * @param early The segments after `first` that the player has asked for ahead of their turn.
 * @param servers Those that may be used, best first.
 * @param finishByMs When `first` should be done. Infinity asks for no more.
 */
export function workAhead(
  desk: Desk,
  first: Download,
  early: Download[],
  servers: Server[],
  finishByMs: number,
): void {
  const { nowMs } = desk;
  const free = servers.filter((server) => ![first, ...early].some((download) => download.transferOn(server)));
  for (const download of early) {
    for (const transfer of download.transfers) if (first.transferOn(transfer.server)) desk.stop(transfer);
    const server = download.transfers.length === 0 ? free.shift() : undefined;
    if (server && download.mayAsk(server) && !download.failures[server.index])
      desk.request(download, server, download.restFor(server));
  }

  const [holder] = first.transfers;
  if (!holder || !free[0] || finishByMs === Infinity || !isJudged(holder, nowMs)) return;
  const doneMs = finishMs(holder, nowMs);
  const lostMs = doneMs - holder.startedAtMs - first.want.durationMs;
  // At this pace the next segment would be late, or a server that should carry its share has none.
  first.leavesServerFree =
    (holder.server.slow && doneMs + lostMs > finishByMs) || free[0].priority < holder.server.priority;
}
