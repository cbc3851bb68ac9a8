import { isSilent } from './budget.js';
import type { Download, Transfer } from './download.js';
import { LONGEST_DETOUR_BYTES, type Ledger } from './ledger.js';
import type { Failure, Piece, SchedulerEvent, Want } from './protocol.js';
import { SMALLEST_RANGE_BYTES } from './window.js';

type Response = Extract<SchedulerEvent, { type: 'response' }>;

const ANOTHER_FILE: Failure = { kind: 'refused', reason: 'a file of another length' };
const CUT_SHORT: Failure = { kind: 'unavailable', reason: 'the body ended early' };

const isAnotherFile = ({ fileBytes, range, exact }: Want, statedBytes: number): boolean =>
  fileBytes ? statedBytes !== fileBytes : !!exact && statedBytes < (range?.end ?? 0);

/** Drops a transfer that another has made pointless. A probe is left to give its answer. */
export function dismiss(ledger: Ledger, transfer: Transfer): void {
  if (transfer.probe) ledger.detach(transfer);
  else ledger.stop(transfer);
}

/** The servers disagree about the file, or its length is in doubt, so nothing may be joined. */
export function forbidJoining(ledger: Ledger, download: Download): void {
  download.whole = true;
  download.fileBytes = download.want.fileBytes;
  download.end = Math.min(download.want.range?.end ?? Infinity, download.fileBytes ?? Infinity);
  for (const transfer of download.transfers) {
    if (
      transfer.trimmed ||
      transfer.start > download.start ||
      (!transfer.plain && transfer.end < download.end)
    ) {
      ledger.abort(transfer);
    } else {
      transfer.end = download.end;
    }
  }
  download.sources = download.sources.filter((source) => download.transfers.includes(source));
}

/** A claim on another transfer's bytes takes effect only now, so a server that never answers takes nothing. */
export function onResponse(ledger: Ledger, transfer: Transfer, response: Response): void {
  const { download, server } = transfer;
  const { start, partial } = response;
  const capped = partial && server.ranges.isCapped(start, response.fileBytes, download.fileBytes);
  if (capped && !download.sources.some((source) => source.server === server)) {
    // Only a plain request can show whether this server has the same file.
    server.ranges.deny(ledger.nowMs);
    return ledger.abort(transfer);
  }
  const fileBytes = capped ? undefined : response.fileBytes;
  const paced = !!download.want.pacedMs;
  if (fileBytes !== undefined && isAnotherFile(download.want, fileBytes)) {
    ledger.abort(transfer);
    return ledger.blame(transfer, ANOTHER_FILE);
  }
  // One late answer is a hang that ended or a cache miss. Two in a row are the server's latency.
  server.rememberedDown = false;
  const late = isSilent(transfer, ledger.nowMs);
  server.answered(ledger.nowMs, paced || (late && !server.answeredLate) ? undefined : transfer.quietMs);
  server.answeredLate = late;
  transfer.quietMs = 0;
  transfer.probe = false;
  const ignoredRange = !partial && !transfer.plain;
  server.ranges.answered(partial);
  if (ignoredRange) server.ranges.deny(ledger.nowMs);
  if (!download.transfers.includes(transfer)) return ledger.abort(transfer);
  if (ignoredRange && download.sources.length > 0) return ledger.abort(transfer);
  if (partial && response.fileBytes === undefined && download.fileBytes && !server.ranges.hidesLength) {
    // Asked again as an open range, it will show whether it has the same file.
    server.ranges.hidesLength = true;
    if (!download.want.range) return ledger.abort(transfer);
  }

  if (fileBytes !== undefined && download.fileBytes !== undefined && fileBytes !== download.fileBytes) {
    if (!download.whole) forbidJoining(ledger, download);
    if (!download.transfers.includes(transfer)) return;
  }
  if (fileBytes !== undefined) {
    transfer.end = Math.min(transfer.end, fileBytes);
    if (download.whole && !download.want.range) transfer.end = fileBytes;
    else download.end = Math.min(download.end, fileBytes);
    if (!download.whole) download.fileBytes = fileBytes;
  } else if (!partial && (download.end === Infinity || !download.want.range)) {
    forbidJoining(ledger, download);
    if (!download.transfers.includes(transfer)) return;
  }
  if (!partial) transfer.trimmed = !!download.want.range || transfer.end < (fileBytes ?? 0);
  transfer.start = transfer.position = start;
  transfer.answered = true;
  transfer.answeredAtMs = ledger.nowMs;
  download.sources.push(transfer);

  for (const other of download.transfers) {
    if (other === transfer || other.end <= start || other.position >= transfer.end) continue;
    if (download.whole) {
      if (!other.answered && isSilent(other, ledger.nowMs)) dismiss(ledger, other);
    } else if (other.position < start) {
      other.end = start;
      other.trimmed = true;
    } else if (other.answered || other.start === start || isSilent(other, ledger.nowMs)) {
      dismiss(ledger, other);
    }
  }
}

export function onBytes(ledger: Ledger, transfer: Transfer, count: number): void {
  const { download, server } = transfer;
  const wasSilent = isSilent(transfer, ledger.nowMs);
  // The first chunk took an unknown time to send, so it starts the clock and is not counted.
  if (transfer.measured) server.meter.addBytes(count);
  transfer.measured = !download.want.pacedMs;
  server.bytes += count;
  server.lastBytesAtMs = ledger.nowMs;
  transfer.position += count;
  transfer.quietMs = 0;
  if (download.whole) return;

  download.failures[server.index] = undefined;
  if (transfer.plain && !transfer.trimmed && transfer.position > transfer.end) {
    // More than Content-Length promised: that counted compressed bytes.
    return forbidJoining(ledger, download);
  }
  for (const claim of download.transfers) {
    if (claim.answered || claim.start >= transfer.end || claim.end <= transfer.start) continue;
    const overrunBytes = transfer.position - claim.start;
    const beaten = overrunBytes > (wasSilent ? 0 : SMALLEST_RANGE_BYTES) || transfer.position >= claim.end;
    // A server without ranges starts from the top by design.
    if (beaten && (!claim.plain || wasSilent)) dismiss(ledger, claim);
  }
}

/** Returns the file if this one response has brought all of it. */
export function onEnded(ledger: Ledger, transfer: Transfer, failure?: Failure): Piece[] | undefined {
  const { download, server, position, end } = transfer;
  const attached = download.transfers.includes(transfer);
  transfer.outcome = failure ? 'broken' : 'whole';
  ledger.close(transfer);
  // Without a status it may only be a body that was cut at once. A helper can be spared its ranges on that
  // suspicion, but a server that is finishing a file alone cannot do without them.
  const isHelper = !download.want.range && download.transfers.length > 0;
  if (failure?.kind === 'bad-range' && !transfer.plain && (failure.status || isHelper)) {
    // Reading from the top is no way to reach a range far into a file, or on a server that serves others.
    if (download.want.range && (server.ranges.proven || download.start > LONGEST_DETOUR_BYTES)) {
      ledger.blame(transfer, { ...failure, kind: 'refused' });
      return;
    }
    // A 416 may also mean a shorter file, which the plain request that comes next will show.
    server.ranges.refused(ledger.nowMs);
    return;
  }
  // A refused preflight and a range of compressed bytes both look like a lost connection.
  if (
    failure &&
    failure.kind !== 'unlisted' &&
    !transfer.plain &&
    !transfer.answered &&
    (failure.status ?? 403) === 403
  ) {
    server.ranges.failed(ledger.nowMs);
  }
  // Compressing video makes it slightly longer, and a page cannot always see that it was compressed.
  const slackBytes = transfer.plain && !transfer.trimmed ? 64 + end / 2000 : 0;
  const finished = !failure && transfer.answered && (end === Infinity || position >= end - slackBytes);
  if (finished && attached && transfer.start <= download.start && (download.whole || end >= download.end)) {
    const last = download.want.range ? Math.min(position, download.end) : position;
    return [{ transfer: transfer.id, start: download.start, end: last }];
  }
  // A range that ends cleanly before its first new byte shows where a file of unstated length ends.
  const atEnd = !failure && transfer.answered && position === transfer.start && position > download.start;
  if (atEnd && !download.fileBytes && !download.want.exact) {
    download.end = position;
    return;
  }
  const { whole, pacedMs, range } = download.want;
  const isLast =
    attached &&
    transfer.answered &&
    end < Infinity &&
    ledger.servers.every((other) => other === server || other.down || !download.mayAsk(other));
  if (
    download.whole &&
    isLast &&
    !download.transfers.length &&
    server.ranges.usable &&
    !whole &&
    !pacedMs &&
    !range
  ) {
    // No other server is up, and starting again would never get past one that cuts every body.
    download.whole = false;
    download.end = download.fileBytes = end;
    download.sources = [transfer];
  }
  // A shorter range than was asked for is a legal answer; the rest is simply asked for again.
  // So is the rest of a body that broke off after a fair part, which is no reason to pay a backup.
  const progressed = !download.whole && position - transfer.start > (failure ? SMALLEST_RANGE_BYTES : 0);
  if (!finished && !progressed) ledger.blame(transfer, failure ?? CUT_SHORT);
  else if (failure) server.errors++;
  return;
}
