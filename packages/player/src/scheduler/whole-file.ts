import { isSilent, reserveMs, slackMs } from './budget.js';
import type { Download, Transfer } from './download.js';
import type { Desk } from './policy.js';
import type { Ranking } from './ranking.js';
import type { Server } from './server.js';

/** Starting a file again is costly, so its pace is watched for this long first, unless its server is known to be slow. */
const JUDGED_AFTER_MS = 1000;
/** What a fresh start must gain to be worth the bytes that it throws away. */
const MARGIN_MS = 500;
/** How often a server that was too slow for low-latency parts is sent the same request as the one in use. */
const REMATCH_MS = 6000;

/** 128 kbit/s, which no video plays on. */
const TRICKLE_BYTES_PER_MS = 16;

/** The time that a transfer will take in all, going by its average so far. */
function projectedMs({ download, start, position, end, startedAtMs }: Transfer, nowMs: number): number {
  const gotBytes = position - start;
  // A body of unknown length that nears or outgrows the guess is taken to have a tenth to go.
  const sizeBytes = end < Infinity ? end - start : Math.max(download.sizeBytes, gotBytes / 0.9);
  return ((nowMs - startedAtMs) * sizeBytes) / Math.max(1, gotBytes);
}

export const isJudged = ({ answered, startedAtMs, download, server }: Transfer, nowMs: number): boolean =>
  answered && nowMs - startedAtMs >= (download.want.pacedMs ?? JUDGED_AFTER_MS / (server.slow ? 4 : 1));

/** When a transfer will end, going by its server's latest rate. */
export function finishMs(transfer: Transfer, nowMs: number): number {
  const ageMs = nowMs - transfer.startedAtMs;
  const averageRate = (transfer.position - transfer.start) / ageMs;
  const leftBytes = (projectedMs(transfer, nowMs) - ageMs) * averageRate;
  return nowMs + leftBytes / (transfer.server.rate(nowMs, 1000) ?? averageRate);
}

/** The encoder can hold a part back for its own length. Any more than that is the server's doing. */
function isBehindEncoder(transfer: Transfer, nowMs: number, finished: boolean): boolean {
  const takesMs = finished ? nowMs - transfer.startedAtMs : projectedMs(transfer, nowMs);
  return takesMs > 1.1 * transfer.download.want.pacedMs! + transfer.server.latencyMs + 50;
}

/** Notes whether a server kept up with a low-latency part. An abort after a moment, as on a seek, shows nothing. */
export function judgePart(transfer: Transfer, nowMs: number): void {
  const { server, download, answered, outcome, startedAtMs } = transfer;
  const ended = outcome === 'whole';
  if (!download.want.durationMs || !answered || (!ended && nowMs - startedAtMs < 100)) return;
  server.slow = isBehindEncoder(transfer, nowMs, ended);
  if (server.slow) server.racedAtMs = nowMs;
}

function isHopeless(transfer: Transfer, rival: Server, nowMs: number, finishByMs: number): boolean {
  if (isSilent(transfer, nowMs)) return true;
  if (!isJudged(transfer, nowMs)) return false;
  const { download, startedAtMs } = transfer;
  const { pacedMs, durationMs, inRun } = download.want;
  if (pacedMs) {
    const leftMs = startedAtMs + projectedMs(transfer, nowMs) - nowMs;
    return !!durationMs && isBehindEncoder(transfer, nowMs, true) && leftMs > pacedMs / 3;
  }
  // A playlist has no rate that it must reach, so only a trickle is raced.
  const isSteady =
    transfer.position - transfer.start > TRICKLE_BYTES_PER_MS * (nowMs - transfer.answeredAtMs);
  if (!durationMs && isSteady) return false;
  const rivalRate = rival.rate(nowMs, 1000) ?? (2 * download.bytesPerMs || Infinity);
  // A rival that cannot carry the video alone does more good on the next segment, unless this one is lost.
  const limitMs = inRun && rivalRate < 1.1 * download.bytesPerMs ? download.deadlineMs - MARGIN_MS : 0;
  const afreshMs = nowMs + rival.latencyMs + MARGIN_MS + download.sizeBytes / rivalRate;
  return finishMs(transfer, nowMs) > Math.max(finishByMs, limitMs, afreshMs);
}

/**
 * Fetches a download that cannot be split, because it must come from one server or its length is not yet
 * known. When its request is silent or hopeless another server races it, so a false alarm loses nothing.
 *
 * @param finishByMs A transfer that will end later than this is raced.
 */
export function assignWhole(desk: Desk, ranking: Ranking, download: Download, finishByMs: number): void {
  const { nowMs } = desk;
  const { transfers } = download;
  if (transfers.length === 0) {
    const lead = chooseLead(ranking, download, nowMs) ?? ranking.next(download, nowMs);
    if (lead) desk.request(download, lead, download);
    return;
  }
  for (const transfer of transfers) {
    const beats = (other: Transfer): boolean =>
      other.position > transfer.position &&
      (other.id > transfer.id ||
        (isJudged(transfer, nowMs) && finishMs(other, nowMs) < finishMs(transfer, nowMs)));
    if (transfer.answered && !download.want.pacedMs && download.transfers.some(beats)) desk.stop(transfer);
  }
  // The next in rank may be no faster than the holder while one further down is.
  const rival = [ranking.next(download, nowMs), ...ranking.fit(download, nowMs)].find(
    (server) =>
      server &&
      !download.transferOn(server) &&
      download.transfers.every((transfer) => isHopeless(transfer, server, nowMs, finishByMs)),
  );
  if (rival) {
    desk.request(download, rival, download);
  } else if (download.whole && download.want.durationMs && download.transfers.length === 1) {
    retryBetters(desk, download);
  }
}

/** The exceptions to asking the best-ranked server first. */
function chooseLead(ranking: Ranking, download: Download, nowMs: number): Server | undefined {
  const { durationMs, pacedMs, spareBackups } = download.want;
  const fit = ranking.fit(download, nowMs);
  const [best, second] = fit;
  if (!best?.slow || !durationMs || spareBackups) return undefined;
  if (pacedMs) return fit.find((server) => !server.slow);
  const shareOf = (server: Server): number => (server.rate(nowMs, 1000) ?? NaN) / download.bytesPerMs;
  if (!second || download.whole) return undefined;
  // A server that cannot do ranges can help only by taking the front and leaving the tail to the other.
  if (!second.ranges.usable && best.ranges.usable && shareOf(best) < 1) return second;
  // Waiting for a crawling server to state the length costs more than it carries, when time is short.
  const pressed = slackMs(download, nowMs) < reserveMs(download.want);
  return pressed && shareOf(best) < 0.2 && shareOf(second) > 1.3 ? second : undefined;
}

/** With no range to probe them with, the servers that outrank the one in use are asked for the same file. */
function retryBetters(desk: Desk, download: Download): void {
  const { nowMs } = desk;
  const holder = download.transfers[0]!.server;
  for (const server of desk.servers) {
    if (server.priority >= holder.priority || server.transfers.size > 0 || download.failures[server.index])
      continue;
    if (!download.mayAsk(server)) continue;
    if (server.down && server.mayRetry(nowMs)) {
      const probe = desk.request(download, server, download);
      probe.probe = true;
      desk.detach(probe);
    } else if (
      !server.down &&
      server.slow &&
      download.want.pacedMs &&
      nowMs > server.racedAtMs + REMATCH_MS
    ) {
      server.racedAtMs = nowMs;
      desk.request(download, server, download);
    }
  }
}
