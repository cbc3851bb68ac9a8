import { reserveMs, slackMs, urgentBackoffMs } from './budget.js';
import type { Download } from './download.js';
import type { Outlook } from './outlook.js';
import type { Desk } from './policy.js';
import { lengthOf, sumOf } from './ranges.js';
import type { Ranking } from './ranking.js';
import type { Server } from './server.js';
import { SMALLEST_RANGE_BYTES } from './window.js';

const WHOLE_FILE = { start: 0, end: Infinity };

/**
 * Asks a server that is down for the last few bytes of another's range, if it outranks that one or the
 * others cannot keep up. The other keeps them until the probe answers, so a failed probe costs no time.
 */
export function probeDownServers(
  desk: Desk,
  ranking: Ranking,
  download: Download,
  outlook: Outlook,
  allowed: Server[],
): void {
  const { nowMs } = desk;
  const [lot] = [...outlook.promised].sort((a, b) => lengthOf(b) - lengthOf(a));
  if (!lot || !download.want.durationMs || lengthOf(lot) < 2) return;
  const measured = sumOf(allowed, (server) => outlook.rate(server));
  const short =
    measured < 1.1 * download.bytesPerMs ||
    measured < (download.want.desiredBytesPerMs ?? 0) ||
    (!download.awaited && slackMs(download, nowMs) < reserveMs(download.want) / 2);
  const longestWaitMs = short ? urgentBackoffMs(download, nowMs) : undefined;
  for (const server of ranking.doubtful(download, nowMs, longestWaitMs)) {
    if (server.transfers.size > 0) continue;
    if (!short && server.priority >= lot.transfer!.server.priority) continue;
    const bytes = Math.min(SMALLEST_RANGE_BYTES, lengthOf(lot) >> 1);
    const ranged = server.ranges.usable && !server.ranges.inDoubt;
    const probe = desk.request(
      download,
      server,
      ranged ? { start: lot.end - bytes, end: lot.end } : WHOLE_FILE,
    );
    probe.probe = true;
    // Where ranges are the trouble, the probe is a plain request that is dropped at its first byte.
    if (!ranged) desk.detach(probe);
  }
}
