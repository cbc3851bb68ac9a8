import { slackMs } from './budget.js';
import type { Solo } from './line.js';
import { Outlook, type Lot } from './outlook.js';
import type { Desk } from './policy.js';
import { TICK_MS } from './protocol.js';
import { clamp, lengthOf, sumOf } from './ranges.js';
import { RECORD_BYTES } from './rate-meter.js';
import { SMALLEST_WINDOW_BYTES, windowOf } from './window.js';
import type { Download, Server } from './work.js';

/** The first answer gives the file's length, and is worth this long a wait before the rest is cut by a guess. */
const LENGTH_WAIT_MS = 150;
const SOLO_ROOM_MS = 1500;

/**
 * Algorithm 4 with deadlines. In order of rank, each server is asked for the range that it can bring by
 * `targetMs`. When together they cannot make it, the ranges are cut so that they all finish at once.
 *
 * @param able Those that may be used, best first.
 * @param solo Whether the first should work alone for a moment. The others' shares are kept for them.
 */
export function split(desk: Desk, download: Download, able: Server[], targetMs: number, solo: Solo): void {
  const { nowMs } = desk;
  const clear = able.filter((server) => !server.isClogged(nowMs));
  const servers = clear.length > 0 ? clear : able;
  const outlook = new Outlook(download, nowMs);
  const soonestMs = outlook.soonestMs(servers);
  const spanMs = Math.max(targetMs - nowMs, soonestMs);
  // It costs the picture nothing if there is time to spare, and little if the picture is going to stop anyway.
  const isCheap = Math.abs(slackMs(download, nowMs) - soonestMs) > SOLO_ROOM_MS;
  const maySolo = solo === 'due' || (solo === 'wanted' && isCheap);
  const isSolo = (): boolean =>
    maySolo &&
    download.transfers.length > 0 &&
    download.transfers.every(({ server }) => server === servers[0]);
  const spareMs = Math.max(0, slackMs(download, nowMs) - spanMs);
  const lots = [...outlook.gaps, ...lateTails(outlook, download, servers, spanMs, spareMs)];
  const isMeasuring = able.some(
    (server) => !servers.includes(server) || server.rate(nowMs, 1000) === undefined,
  );
  let unplacedBytes = sumOf(lots, lengthOf);

  for (const server of servers) {
    const lot = lots.find((candidate) => lengthOf(candidate) === Math.max(...lots.map(lengthOf)));
    if (!lot || unplacedBytes <= 0 || isLengthDue(download, nowMs)) return;
    const owedBytes = outlook.owedBytes(server);
    const roomBytes = outlook.roomBytes(server, spanMs);
    // A little lateness is cheaper than another request.
    const crumbBytes = outlook.rate(server) * clamp(spareMs / 16, 40, 500);
    const isLast = server === servers.at(-1) && !lot.transfer;
    // What is too little to be worth a request to each goes whole to the one with the most room.
    const isIndivisible =
      unplacedBytes < servers.length * SMALLEST_WINDOW_BYTES &&
      servers.every(
        (other) => outlook.roomBytes(other, spanMs) <= Math.min(roomBytes, SMALLEST_WINDOW_BYTES),
      );
    const takesAll = unplacedBytes <= roomBytes + crumbBytes || isLast || (isIndivisible && owedBytes === 0);
    const leastBytes = Math.max(SMALLEST_WINDOW_BYTES, owedBytes ? download.sizeBytes / 10 : 0);
    if (lot.transfer?.server === server || (!takesAll && roomBytes < leastBytes)) continue;
    const shareBytes = takesAll ? unplacedBytes : roomBytes;
    unplacedBytes -= shareBytes;
    // A server that is still busy has its share kept for it, and loses nothing if it turns out slower.
    const isLead = server === servers[0];
    if (!isReady(outlook, download, server, nowMs) || (!isLead && isSolo())) continue;

    // A short server is not asked for everything while another, which may yet help, is being measured.
    const mostBytes = server.slow && isMeasuring ? download.sizeBytes / 2 : Infinity;
    const askedBytes = Math.ceil(Math.min(shareBytes, mostBytes, windowOf(server, download, nowMs, isLead)));
    const bytes = lengthOf(lot) - askedBytes < SMALLEST_WINDOW_BYTES ? lengthOf(lot) : askedBytes;
    // The first choice works from the front and the others from the back, so what is left stays in one piece.
    const start = isLead && !lot.transfer ? lot.start : lot.end - bytes;
    desk.request(download, server, {
      start,
      end: start + bytes < outlook.end ? start + bytes : download.end,
    });
    if (start === lot.start) lot.start += bytes;
    else lot.end = start;
  }
}

/** Has one server bring a download in two requests, the second just before the first ends. */
export function askByHalves(desk: Desk, download: Download, server: Server): void {
  const outlook = new Outlook(download, desk.nowMs);
  const [gap] = outlook.gaps;
  if (!gap || !isReady(outlook, download, server, desk.nowMs)) return;
  const middle = download.start + Math.ceil(download.sizeBytes / 2);
  const end = gap.start === download.start ? Math.min(middle, gap.end) : gap.end;
  desk.request(download, server, { start: gap.start, end: end < outlook.end ? end : download.end });
}

function isLengthDue(download: Download, nowMs: number): boolean {
  const [first] = download.transfers;
  return (
    download.end === Infinity &&
    download.sources.length === 0 &&
    !!first &&
    nowMs - first.startedAtMs < LENGTH_WAIT_MS
  );
}

/** The next range is asked for a round trip before the last one ends, which keeps the pipe full. */
function isReady(outlook: Outlook, download: Download, server: Server, nowMs: number): boolean {
  const own = download.transfers.filter((transfer) => transfer.server === server);
  const aheadMs = outlook.waitMs(server) + TICK_MS;
  return own.every((transfer) => transfer.end - transfer.position <= transfer.pace(nowMs) * aheadMs);
}

/**
 * What servers were asked for and will bring far too late. Taking it from them is an emergency measure, since they
 * may have sent it already, so it waits for as long as the others could still do it at ease.
 */
function lateTails(
  outlook: Outlook,
  download: Download,
  servers: Server[],
  spanMs: number,
  spareMs: number,
): Lot[] {
  const graceMs = clamp(spareMs / 4, 100, 2000);
  const tails = [...new Set(outlook.promised.map(({ transfer }) => transfer.server))].flatMap((server) => {
    if (
      !outlook.isJudged(server) ||
      outlook.bytesWithin(server, spanMs + graceMs) >= outlook.owedBytes(server)
    )
      return [];
    let ableBytes = Math.floor(outlook.bytesWithin(server, spanMs));
    // Bytes come in whole records. Were the one on its way given up for a server that is no faster, none would end.
    const isOutrun = servers.some((other) => outlook.rate(other) > 2 * outlook.rate(server));
    if (ableBytes < RECORD_BYTES) ableBytes = isOutrun ? 0 : RECORD_BYTES;
    return outlook.promised.flatMap((lot) => {
      if (lot.transfer.server !== server) return [];
      const keptBytes = Math.min(ableBytes, lengthOf(lot));
      ableBytes -= keptBytes;
      return { ...lot, start: lot.start + keptBytes };
    });
  });
  const roomBytes = sumOf(servers, (server) => outlook.roomBytes(server, spanMs));
  const easyBytes = Math.min(download.bytesPerMs * (spanMs - graceMs), roomBytes / 2);
  return sumOf([...tails, ...outlook.gaps], lengthOf) < easyBytes ? [] : tails;
}
