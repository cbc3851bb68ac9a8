import { TIMEOUT_MS, isSilent, urgentBackoffMs } from './budget.js';
import type { Desk } from './policy.js';
import type { Ranking } from './ranking.js';
import { SMALLEST_WINDOW_BYTES } from './window.js';
import type { Download, Server } from './work.js';

/** Any answer shows that a server is back. */
const SIGN_OF_LIFE_BYTES = 1000;
/** With one more probe, the six connections that a browser opens to a host. */
const LOOKOUTS = 5;
/** How long a lookout stands: a little less than the system's own attempt to connect. */
export const LOOKOUT_MS = 110_000;

function probe(desk: Desk, download: Download, server: Server, bytes: number, role?: 'lookout'): void {
  const { start, sizeBytes } = download;
  desk.probe(download, server, { start, end: start + Math.ceil(Math.min(bytes, sizeBytes)) }, role);
}

/** Ranges of one file share a URL, and the browser's cache would hold each later probe back behind a lookout. */
function needsLookout(server: Server, download: Download, nowMs: number): boolean {
  const times = [...server.transfers].map(({ startedAtMs }) => startedAtMs);
  const isDue = nowMs - Math.max(server.lastBytesAtMs, 0, ...times) > LOOKOUT_MS / LOOKOUTS;
  return server.down && isDue && times.length < LOOKOUTS && !download.want.range;
}

/**
 * A segment has gone silent, and so has everything else. That may be the viewer's line, and then any request that is
 * given up or doubled would still be sent when it is back, ahead of the bytes that are needed.
 */
export function isStalled({ nowMs, servers }: Desk, download: Download): boolean {
  const { transfers, want, joining, leadMs } = download;
  // With one segment or less in the buffer there is no time to ask first.
  if (
    !want.durationMs ||
    want.pacedMs ||
    leadMs <= want.durationMs ||
    joining === 'none' ||
    transfers.length === 0
  )
    return false;
  if (!transfers.every((transfer) => isSilent(transfer, nowMs))) return false;
  const quietMs = Math.min(...transfers.map((transfer) => transfer.quietMs));
  // Without ranges there is no small request to ask for a sign of life with.
  return servers.every(
    ({ lastBytesAtMs, ranges }) => nowMs - lastBytesAtMs > quietMs / 2 && ranges.usable && !ranges.inDoubt,
  );
}

/** Asks every server for a sign of life, and in the end those too that have the silent requests. */
export function probeStall(desk: Desk, ranking: Ranking, download: Download): void {
  const { nowMs } = desk;
  const servers = [
    ...ranking.fit(download, nowMs),
    ...ranking.doubtful(download, nowMs, urgentBackoffMs(download, nowMs)),
  ];
  for (const server of servers) {
    if ([...server.transfers].some(({ role, quietMs }) => role === 'probe' || quietMs <= TIMEOUT_MS))
      continue;
    probe(desk, download, server, SIGN_OF_LIFE_BYTES);
  }
}

/**
 * Looks whether the servers that get no work have recovered: those that outrank the one in use, or all of
 * them if those in use fall short. No download waits for a probe, so a failed one costs no time.
 */
export function probeIdleServers(
  desk: Desk,
  ranking: Ranking,
  download: Download,
  isShort: boolean,
  mayShare: boolean,
): void {
  const { nowMs } = desk;
  if (!download.want.durationMs || download.transfers.length === 0) return;
  const usedPriority = Math.min(...download.transfers.map(({ server }) => server.priority));
  const down = ranking.doubtful(download, nowMs, isShort ? urgentBackoffMs(download, nowMs) : undefined);
  const crawling = ranking
    .fit(download, nowMs)
    .filter((server) => server.deservesRetest(nowMs) && (mayShare || server.priority < usedPriority));
  for (const server of [...down, ...crawling]) {
    const isBusy = [...server.transfers].some((own) => own.role !== 'lookout' || own.download === download);
    if (isBusy || (!isShort && server.priority >= usedPriority)) continue;
    probe(
      desk,
      download,
      server,
      server.down ? SIGN_OF_LIFE_BYTES : SMALLEST_WINDOW_BYTES,
      needsLookout(server, download, nowMs) ? 'lookout' : undefined,
    );
  }
}
