import { Observable } from 'rxjs';
import type { Delivery } from './transport/delivery.js';

export interface ServerStats {
  id: string;
  cdn: string;
  priority: number;
  /** Body bytes received so far. */
  bytes: number;
  requests: number;
  /** Its speed while sending, when last measured; 0 until then and while it is down. */
  rateBytesPerSecond: number;
  /** The largest range that it would be given to make up another server's shortfall; 0 until it has worked. */
  windowBytes: number;
  /** `idle`: not needed lately. `active`: in use. `slow`: in use and short of the video's rate. `down`: failing. */
  state: 'idle' | 'active' | 'slow' | 'down';
}

export interface PlayerStats {
  /** Video held ahead of the picture. */
  bufferSeconds: number;
  /** In the manifest's order; empty until the manifest has loaded. */
  servers: ServerStats[];
}

const EVERY_MS = 500;
/** A server counts as in use through the pause between two segments. */
const ACTIVE_MS = 6000;

export function bufferedAhead(media: HTMLMediaElement | null): number {
  if (!media) return 0;
  const { buffered, currentTime } = media;
  for (let index = buffered.length - 1; index >= 0; index--) {
    // A stream's first frame may lie a little after its start.
    if (buffered.start(index) <= currentTime + 0.2) return Math.max(0, buffered.end(index) - currentTime);
  }
  return 0;
}

export function serverStats({ routes, scheduler }: Delivery, nowMs: number): ServerStats[] {
  return scheduler.ranked.map((server) => {
    const { id, cdn, priority } = routes.servers[server.index]!;
    const { bytes, requests, windowBytes, down, slow, meter } = server;
    const inUse = server.transfers.size > 0 || nowMs - server.lastBytesAtMs < ACTIVE_MS;
    const rateBytesPerSecond = down ? 0 : Math.round(meter.over(1000) * 1000);
    const state = down ? 'down' : !inUse ? 'idle' : slow ? 'slow' : 'active';
    return { id, cdn, priority, bytes, requests, rateBytesPerSecond, windowBytes, state };
  });
}

/** Emits at once and then twice a second, with a timer only while someone listens, until `signal` aborts. */
export function watchStats(read: () => PlayerStats, signal: AbortSignal): Observable<PlayerStats> {
  return new Observable((subscriber) => {
    const end = (): void => subscriber.complete();
    if (signal.aborted) return end();
    const timer = setInterval(() => subscriber.next(read()), EVERY_MS);
    signal.addEventListener('abort', end);
    subscriber.next(read());
    return () => {
      clearInterval(timer);
      signal.removeEventListener('abort', end);
    };
  });
}
