import type { Download } from './download.js';
import type { ByteRange } from './protocol.js';
import type { Server } from './server.js';

/**
 * - `waiting`: asked, and no byte has come.
 * - `sending`: its body is coming.
 * - `done`, `broken`: its response has ended, cleanly or not.
 * - `aborted`: we ended it.
 */
export type TransferState = 'waiting' | 'sending' | 'done' | 'broken' | 'aborted';

/**
 * - `work`: its bytes are for the player.
 * - `probe`: it shows whether a server answers, how fast, or with what length. Its bytes are not used.
 * - `lookout`: a probe of a silent server that is left standing. A browser makes one attempt to connect for each
 *   waiting request, and each attempt backs off to a minute, so it takes several of different ages to notice a return.
 */
export type Role = 'work' | 'probe' | 'lookout';

/** One HTTP request. */
export class Transfer {
  state: TransferState = 'waiting';
  /** Where its body begins, and the next byte that it will bring. */
  start: number;
  position: number;
  /** Where it is needed up to. Falls when another server takes its tail. */
  end: number;
  /** Where its response stops by itself; Infinity while that is not known. */
  limit: number;
  /** When its first bytes came, and how many. They took an unknown time to send, so no rate counts them. */
  first: { atMs: number; bytes: number } | undefined;
  /** Time since its last byte, not counting time for which the page stood still or it waited its turn. */
  quietMs = 0;
  /** It has waited behind another response of its server, so its wait says nothing of the latency. */
  queued = false;

  /** @param asked The range in the request; none for a plain one. */
  constructor(
    readonly id: number,
    readonly download: Download,
    readonly server: Server,
    readonly role: Role,
    readonly asked: ByteRange | undefined,
    neededEnd: number,
    public startedAtMs: number,
  ) {
    this.start = this.position = asked?.start ?? 0;
    this.end = neededEnd;
    this.limit = asked?.end ?? Infinity;
  }

  /** Its bytes count towards its server's rate. A low-latency part comes at the encoder's pace, and does not. */
  get measured(): boolean {
    return this.state === 'sending' && !!this.first && !this.download.want.pacedMs;
  }

  get receivedBytes(): number {
    return this.position - this.start;
  }

  /** It has brought all that is needed of it, and the response goes on. */
  get mustBeCut(): boolean {
    return this.position >= this.end && this.end < this.limit;
  }

  /** Its own bytes a millisecond so far. */
  pace(nowMs: number): number {
    return this.first ? (this.receivedBytes - this.first.bytes) / Math.max(1, nowMs - this.first.atMs) : 0;
  }
}
