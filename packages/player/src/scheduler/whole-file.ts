import { isSilent } from './budget.js';
import type { Desk } from './policy.js';
import { TRICKLE_BYTES_PER_MS } from './protocol.js';
import type { Ranking } from './ranking.js';
import type { Download, Server, Transfer } from './work.js';

/** Starting a file again is costly, so its pace is watched for this long first, unless its server is known to be slow. */
const JUDGED_AFTER_MS = 1000;
/** What a fresh start must gain to be worth the bytes that it throws away. */
const MARGIN_MS = 500;
/** How often a server that was too slow for low-latency parts is sent the same request as the one in use. */
const REMATCH_MS = 6000;

/** A body of unknown length that nears or outgrows the guess is taken to have a tenth to go. */
function leftBytes({ download, position, end, receivedBytes }: Transfer): number {
  return end < Infinity
    ? end - position
    : Math.max(download.start + download.sizeBytes - position, receivedBytes / 9);
}

const averageRate = ({ receivedBytes, startedAtMs }: Transfer, nowMs: number): number =>
  Math.max(1, receivedBytes) / (nowMs - startedAtMs);

export const isJudged = ({ state, startedAtMs, download, server }: Transfer, nowMs: number): boolean =>
  state === 'sending' &&
  nowMs - startedAtMs >= (download.want.pacedMs ?? JUDGED_AFTER_MS / (server.slow ? 4 : 1));

/** When a transfer will end, going by its server's latest rate. */
export const finishMs = (transfer: Transfer, nowMs: number): number =>
  nowMs + leftBytes(transfer) / (transfer.server.rate(nowMs, 1000) ?? averageRate(transfer, nowMs));

/** The encoder can hold a part back for its own length. Any more than that is the server's doing. */
const isBehindEncoder = ({ startedAtMs, download, server }: Transfer, endMs: number): boolean =>
  endMs - startedAtMs > 1.1 * (download.want.pacedMs ?? 0) + server.latencyMs + 50;

/** Notes whether a server kept up with a low-latency part. An abort after a moment, as on a seek, shows nothing. */
export function judgePart(transfer: Transfer, nowMs: number): void {
  const { server, download, first, state, startedAtMs } = transfer;
  if (!download.want.durationMs || !first || (state !== 'done' && nowMs - startedAtMs < 100)) return;
  const leftMs = state === 'done' ? 0 : leftBytes(transfer) / averageRate(transfer, nowMs);
  server.slow = isBehindEncoder(transfer, nowMs + leftMs);
  if (server.slow) server.racedAtMs = nowMs;
}

/** When a server that has yet to be asked would have the file in. */
function afreshMs(download: Download, server: Server, nowMs: number): number {
  const rate = server.rate(nowMs, 1000) ?? (2 * download.bytesPerMs || Infinity);
  const keptBytes = server.ranges.usable ? download.restFor(server).start - download.start : 0;
  return nowMs + server.waitMs + (download.sizeBytes - keptBytes) / rate;
}

function isHopeless(transfer: Transfer, rival: Server, nowMs: number, finishByMs: number): boolean {
  if (isSilent(transfer, nowMs)) return true;
  if (!isJudged(transfer, nowMs)) return false;
  const { download } = transfer;
  const { pacedMs, durationMs, inRun } = download.want;
  if (pacedMs) {
    const leftMs = leftBytes(transfer) / averageRate(transfer, nowMs);
    return !!durationMs && isBehindEncoder(transfer, nowMs) && leftMs > pacedMs / 3;
  }
  // A playlist has no rate that it must reach, so only a trickle is raced.
  if (!durationMs && transfer.pace(nowMs) > TRICKLE_BYTES_PER_MS) return false;
  // A rival that cannot carry the video alone does more good on the next segment, unless this one is lost.
  const isWeak = (rival.rate(nowMs, 1000) ?? Infinity) < 1.1 * download.bytesPerMs;
  const limitMs = inRun && isWeak ? download.deadlineMs - MARGIN_MS : 0;
  return (
    finishMs(transfer, nowMs) > Math.max(finishByMs, limitMs, afreshMs(download, rival, nowMs) + MARGIN_MS)
  );
}

/** The best server that will be on time with all of it, or else the fastest. */
function chooseLead(
  ranking: Ranking,
  download: Download,
  nowMs: number,
  finishByMs: number,
): Server | undefined {
  const next = ranking.next(download, nowMs);
  if (!next?.slow || !download.want.durationMs) return next;
  const fit = ranking.fit(download, nowMs).filter((server) => !download.failures[server.index]);
  if (download.want.pacedMs) return fit.find((server) => !server.slow) ?? next;
  const doneMs = (server: Server): number => Math.max(finishByMs, afreshMs(download, server, nowMs));
  return fit.reduce((best, server) => (doneMs(server) < doneMs(best) ? server : best), next);
}

/**
 * Has one server bring all that is left of a download. When its request is silent or hopeless another server
 * races it, so a false alarm loses nothing.
 *
 * @param finishByMs A transfer that will end later than this is raced.
 */
export function assignWhole(desk: Desk, ranking: Ranking, download: Download, finishByMs: number): void {
  const { nowMs } = desk;
  const { transfers } = download;
  const ask = (server: Server, skippedBytes = 0): void => {
    const { start, end } = download.restFor(server);
    // Every third try starts from the top, in case it is only ranges that fail.
    const isAfresh = server.ranges.inDoubt && (download.failures[server.index]?.count ?? 0) % 3 !== 1;
    const isWhole = isAfresh && !(server.ranges.proven && start > download.start);
    desk.request(
      download,
      server,
      isWhole ? download : { start: Math.min(start + skippedBytes, end - 1), end },
    );
  };
  if (transfers.length === 0) {
    const lead = chooseLead(ranking, download, nowMs, finishByMs);
    if (lead) ask(lead);
    return;
  }
  for (const transfer of transfers) {
    const overtakes = (other: Transfer): boolean =>
      !isSilent(other, nowMs) &&
      other.start <= transfer.position &&
      other.position > transfer.position &&
      (other.id > transfer.id ||
        (isJudged(transfer, nowMs) && finishMs(other, nowMs) < finishMs(transfer, nowMs)));
    if (transfer.state === 'sending' && !download.want.pacedMs && download.transfers.some(overtakes))
      desk.stop(transfer);
  }
  // The next in rank may be no faster than the holder while one further down is.
  const rival = [ranking.next(download, nowMs), ...ranking.fit(download, nowMs)].find(
    (server) =>
      server &&
      !download.transferOn(server) &&
      download.transfers.every((transfer) => isHopeless(transfer, server, nowMs, finishByMs)),
  );
  const [holder] = download.transfers;
  if (!rival || !holder) return rematch(desk, ranking, download);
  // The holder goes on until the rival answers.
  const goesOn = download.joining === 'any' && !isSilent(holder, nowMs);
  ask(rival, goesOn ? Math.round(holder.pace(nowMs) * 2 * rival.waitMs) : 0);
}

/** Parts come at the encoder's pace, so only a race shows that a better-ranked server can keep up again. */
function rematch(desk: Desk, ranking: Ranking, download: Download): void {
  const { nowMs } = desk;
  const [holder, other] = download.transfers;
  if (!holder || other || !download.want.pacedMs || !download.want.durationMs) return;
  for (const server of ranking.fit(download, nowMs)) {
    const isDue = server.slow && server.transfers.size === 0 && nowMs > server.racedAtMs + REMATCH_MS;
    if (!isDue || server.priority >= holder.server.priority) continue;
    server.racedAtMs = nowMs;
    desk.request(download, server, download);
  }
}
