import { patienceMs, urgentBackoffMs } from './budget.js';
import type { Download, Server } from './work.js';

/** A server that is too slow to answer is passed over for this long, and then given another chance. */
const LAG_MEMORY_MS = 4000;

/** The order in which servers are given work: by priority, and among equals whoever has it now. */
export class Ranking {
  order: Server[] = [];

  constructor(servers: readonly Server[]) {
    this.update(servers);
  }

  /** Equals keep their present order. */
  update(servers: readonly Server[]): void {
    const kept = this.order.filter((server) => servers.includes(server));
    this.order = [...new Set([...kept, ...servers])].sort((a, b) => a.priority - b.priority);
  }

  /** Moves a server ahead of an equal only when that one is down, or too slow and clearly the slower. */
  review(nowMs: number): void {
    const beats = (rival: Server, holder: Server): boolean =>
      !rival.down &&
      (holder.down ||
        (holder.slow && (rival.rate(nowMs, 1500) ?? 0) > 1.3 * (holder.rate(nowMs, 1500) ?? Infinity)));
    this.order.forEach((holder, place, order) => {
      const rival = order.findIndex(
        (other, index) => index > place && other.priority === holder.priority && beats(other, holder),
      );
      if (rival >= 0) order.splice(place, 0, ...order.splice(rival, 1));
    });
  }

  /** The servers that are up and can be relied on for this download, best first. */
  fit(download: Download, nowMs: number): Server[] {
    return this.order.filter(
      (server) =>
        !server.down &&
        download.isOpenTo(server, nowMs) &&
        (!download.failures[server.index] || server.mayRetry(nowMs)),
    );
  }

  /** The others that may be tried now. */
  doubtful(download: Download, nowMs: number, longestWaitMs?: number): Server[] {
    return this.order.filter(
      (server) => server.down && download.isOpenTo(server, nowMs) && server.mayRetry(nowMs, longestWaitMs),
    );
  }

  /** Who gets a download's first request, or the next one when all before it have failed or are silent. */
  next(download: Download, nowMs: number): Server | undefined {
    const isFree = (server: Server): boolean => !download.transferOn(server);
    const fit = this.fit(download, nowMs).filter(isFree);
    // Against the nearest, since the viewer's own latency is in them all.
    const nearestMs = Math.min(...fit.map((server) => server.waitMs || Infinity));
    const isLagging = (server: Server): boolean =>
      server.waitMs - nearestMs > patienceMs(download, nowMs) && nowMs - server.lastBytesAtMs < LAG_MEMORY_MS;
    const prompt = fit.find((server) => !download.failures[server.index] && !isLagging(server));
    // While the server in use is stalling and the picture still moves, the others are not left to rest.
    const stalling = download.transfers.length > 0 && download.deadlineMs > nowMs;
    const longestWaitMs = stalling ? urgentBackoffMs(download, nowMs) : undefined;
    const failuresOf = (server: Server): number => download.failures[server.index]?.count ?? 0;
    return (
      prompt ??
      [...fit, ...this.doubtful(download, nowMs, longestWaitMs).filter(isFree)].sort(
        (a, b) => failuresOf(a) - failuresOf(b),
      )[0]
    );
  }
}
