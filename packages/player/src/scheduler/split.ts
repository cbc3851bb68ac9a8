import { isRamping, reserveMs, slackMs } from './budget.js';
import type { Download } from './download.js';
import { Outlook, type Lot } from './outlook.js';
import type { Desk } from './policy.js';
import { clamp, lengthOf, sumOf } from './ranges.js';
import type { Server } from './server.js';
import { SMALLEST_RANGE_BYTES } from './window.js';

/** A server of unknown rate starts with this much of a segment: enough to measure it, little to take back. */
const FIRST_WINDOW_SHARE = 1 / 3;

/** The tails that their transfers will not bring within `spanMs`, and the ranges that have no transfer. */
function overdue(outlook: Outlook, spanMs: number, graceMs: number): Lot[] {
  const tails = outlook.promised.flatMap((lot) => {
    const { server, answered } = lot.transfer!;
    const judged =
      answered && !isRamping(lot.transfer!, outlook.nowMs) && outlook.measuredRate(server) !== undefined;
    if (!judged || outlook.bytesWithin(server, spanMs + graceMs) >= lengthOf(lot)) return [];
    return { ...lot, start: lot.start + Math.floor(outlook.bytesWithin(server, spanMs)) };
  });
  return [...outlook.orphans, ...tails];
}

/** Lateness this small is jitter, and not worth a request and an abort. */
const graceMs = (download: Download, nowMs: number): number => clamp(slackMs(download, nowMs) / 20, 60, 600);

export function isLate(download: Download, nowMs: number, targetMs: number): boolean {
  const lots = overdue(new Outlook(download, nowMs), Math.max(0, targetMs - nowMs), graceMs(download, nowMs));
  return lots.length > 0;
}

/**
 * Algorithm 4 with deadlines. Each transfer keeps what it can bring by `targetMs`; the rest goes to idle
 * servers in order of rank, each taking all that it can before the next is asked. When together they cannot
 * make the target, the work is cut so that they all finish at once.
 *
 * @param servers Those that may be used, best first.
 */
export function splitShortfall(desk: Desk, download: Download, servers: Server[], targetMs: number): void {
  const { nowMs } = desk;
  let outlook = new Outlook(download, nowMs);
  const isWorking = (server: Server): boolean =>
    outlook.promised.some((lot) => lot.transfer!.server === server);
  const able = servers.filter((server) => isWorking(server) || !download.transferOn(server));
  const spanMs = Math.max(targetMs - nowMs, outlook.soonestMs(able));
  /** What better-ranked servers can take on when their present range is done. */
  let spareBytes = 0;

  for (const server of able) {
    const capacityBytes = outlook.bytesWithin(server, spanMs);
    const own = outlook.promised.find((lot) => lot.transfer!.server === server);
    if (own) {
      const gapBytes = outlook.rate(server) * outlook.latencyMs(server);
      spareBytes += Math.max(0, capacityBytes - lengthOf(own) - gapBytes);
      continue;
    }
    const lots = overdue(outlook, spanMs, graceMs(download, nowMs));
    const neededBytes = sumOf(lots, lengthOf) - spareBytes;
    if (neededBytes <= 0) return;
    const lot = lots.reduce((a, b) => (lengthOf(b) > lengthOf(a) ? b : a));
    if (server.ranges.usable) {
      if (outlook.measuredRate(server) === undefined || !server.windowBytes) {
        server.windowBytes = Math.max(server.windowBytes, Math.ceil(download.sizeBytes * FIRST_WINDOW_SHARE));
      }
      // Each further request costs round trips, which a short buffer cannot spare for caution's sake.
      const isPressed = !download.awaited && slackMs(download, nowMs) < reserveMs(download.want);
      const limitBytes = Math.min(neededBytes, capacityBytes, isPressed ? Infinity : server.windowBytes);
      // The best server takes an orphan whole: if it proves slow, its tail can be handed on in turn.
      const takesAll = !lot.transfer && outlook.promised.length === 0;
      const crumb = lengthOf(lot) - limitBytes < SMALLEST_RANGE_BYTES;
      const bytes = takesAll || crumb ? lengthOf(lot) : Math.max(SMALLEST_RANGE_BYTES, Math.ceil(limitBytes));
      // A transfer that had to start from the top is passing over bytes that are already in hand.
      const gap =
        download
          .missing()
          .filter(({ start }) => start < lot.end)
          .pop() ?? lot;
      const end = Math.min(lot.end, gap.end);
      desk.request(download, server, { start: Math.max(gap.start, end - bytes), end });
      // Past its window it can come back for more.
      spareBytes += Math.max(0, capacityBytes - bytes - outlook.rate(server) * outlook.latencyMs(server));
    } else {
      // It has to start from the top, which pays only if it still gets there first.
      // Two such servers must not take it from each other by turns, and a gap is left to those at work.
      const holder = lot.transfer;
      const turns = download.sources.filter((source) => source.start === 0).length;
      if (holder ? turns > 1 : outlook.promised.length > 0) continue;
      const holderMs = holder ? (lot.end - holder.position) / outlook.rate(holder.server) : Infinity;
      const afreshMs =
        outlook.latencyMs(server) + lot.end / (server.rate(nowMs, 1000) ?? outlook.rate(server));
      if (afreshMs > 0.8 * holderMs) continue;
      desk.request(download, server, { start: download.start, end: lot.end });
      return;
    }
    outlook = new Outlook(download, nowMs);
  }
}
