import type { Transfer } from './download.js';

/** About one TLS record. A smaller range is not worth a request, except to finish a file. */
export const SMALLEST_RANGE_BYTES = 16_384;
/** A window grows up to this much sending at the server's last known rate. */
const WINDOW_MS = 4000;

/** Algorithm 2, with a window that doubles up to the known capacity instead of growing by a piece. */
export function adjustWindow(transfer: Transfer, nowMs: number): void {
  const { server, download, position, start, end } = transfer;
  const rate = server.rate(nowMs, 1000);
  if (transfer.trimmed || position < end) {
    server.windowBytes &&= Math.max(
      SMALLEST_RANGE_BYTES,
      Math.ceil(server.windowBytes / 2),
      position - start,
    );
    return;
  }
  // A range that came far sooner than the known rate allows shows that rate to be out of date.
  const sendingMs = Math.max(0, nowMs - transfer.startedAtMs - server.latencyMs);
  const outdated = rate !== undefined && position - start > 3 * rate * (sendingMs + 20);
  if (outdated) server.meter.reset();
  if (!download.want.durationMs) return;
  const grownBytes = Math.max(server.windowBytes, 2 * (position - start));
  const capacityBytes = rate === undefined || outdated ? Infinity : rate * WINDOW_MS;
  server.windowBytes = Math.ceil(Math.max(SMALLEST_RANGE_BYTES, Math.min(grownBytes, capacityBytes)));
}
