import { isSilent, reserveMs, slackMs } from './budget.js';
import type { Download, Transfer } from './download.js';
import type { Desk } from './policy.js';
import type { Ranking } from './ranking.js';
import type { Server } from './server.js';

/** A server that no probe has reached for this long is given a real request when there is time to lose. */
const UNPROBED_MS = 7000;

/**
 * Fetches a download that cannot be split, because it must come from one server or its length is not yet
 * known. When its request is silent or hopeless another server races it, so a false alarm loses nothing.
 *
 * @param finishByMs A transfer that will end later than this is raced.
 */
export function assignWhole(desk: Desk, ranking: Ranking, download: Download, finishByMs: number): void {
  const { nowMs } = desk;
  const { transfers } = download;
  const furthest = Math.max(...transfers.map((transfer) => transfer.position));
  for (const transfer of transfers)
    if (transfer.position < furthest && transfer.answered) {
      // A later start that is behind is still catching up. An earlier one has been overtaken.
      if (transfers.some((other) => other.id > transfer.id && other.position > transfer.position))
        desk.stop(transfer);
    }

  const first = download.transfers.length === 0;
  const server = (first && chooseLead(ranking, download, nowMs)) || ranking.next(download, nowMs);
  if (!server) return;
  const isHopeless = (transfer: Transfer): boolean => {
    if (isSilent(transfer, nowMs)) return true;
    const ageMs = nowMs - transfer.startedAtMs;
    if (!transfer.answered || download.want.pacedMs || ageMs < 1000) return false;
    const gotBytes = transfer.position - transfer.start;
    // A body of unknown length that has outgrown the guess is taken to be half done.
    const leftBytes =
      download.end < Infinity
        ? download.end - transfer.position
        : Math.max(download.sizeBytes - gotBytes, gotBytes);
    const leftMs = leftBytes / (transfer.server.rate(nowMs, 1000) ?? gotBytes / ageMs);
    const afreshMs = download.sizeBytes / (server.rate(nowMs, 1000) ?? (2 * download.bytesPerMs || Infinity));
    return nowMs + leftMs > finishByMs && server.latencyMs + 500 + afreshMs < leftMs;
  };
  if (download.transfers.every(isHopeless)) desk.request(download, server, download);
}

/** The exceptions to asking the best-ranked server first. */
function chooseLead(ranking: Ranking, download: Download, nowMs: number): Server | undefined {
  const [best, second] = ranking.fit(download, nowMs);
  const [doubtful] = ranking.doubtful(download, nowMs);
  // Probes ride on files that can be split. A stream without any needs another way back.
  if (
    best &&
    doubtful &&
    doubtful.priority < best.priority &&
    doubtful.transfers.size === 0 &&
    nowMs > doubtful.failedAtMs + UNPROBED_MS &&
    slackMs(download, nowMs) > reserveMs(download.want) + 2000
  ) {
    return doubtful;
  }
  // A server that cannot do ranges can help only by taking the front and leaving the tail to the other.
  const splittable = !download.whole && download.want.durationMs && !download.want.spareBackups;
  const tooSlow =
    best?.slow && best.ranges.usable && (best.rate(nowMs, 1000) ?? Infinity) < download.bytesPerMs;
  return splittable && tooSlow && second?.ranges.usable === false ? second : undefined;
}
