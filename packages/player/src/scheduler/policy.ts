import type { ByteRange } from './protocol.js';
import type { Download, Role, Server, Transfer } from './work.js';

/** What a policy may see and do. */
export interface Desk {
  readonly nowMs: number;
  readonly servers: readonly Server[];
  request(download: Download, server: Server, range: ByteRange): Transfer;
  /** Asks for bytes that will not be used. The request outlives the download, unless that is cancelled. */
  probe(download: Download, server: Server, range: ByteRange, role?: Exclude<Role, 'work'>): Transfer;
  /** Aborts a transfer and keeps the bytes that it has brought. */
  stop(transfer: Transfer): void;
}

/** What the servers can deliver together, for choosing a rendition. */
export interface Capacity {
  /** The sum over the servers that may be used and have been measured. */
  bytesPerMs: number;
  /** The most that they have been seen to deliver at once. The sum counts a line that they share twice. */
  seenBytesPerMs: number;
  /** A server that may be used has yet to be measured, so there may be more. */
  untested: boolean;
  /** More than the first choice is involved, so the time that a segment took is no measure of it. */
  pooled: boolean;
  /** Every server of the best priority is down. */
  primaryDown: boolean;
  /** The viewer's own line is the limit. */
  lineFull: boolean;
  /** A response is still gathering speed, so the rate is about to rise. */
  ramping: boolean;
  /** The rate at which a tentative download has begun, if that is too low. It should be dropped at once. */
  openingRate?: number;
}

/** Decides who fetches which bytes. The scheduler does the bookkeeping. */
export interface Policy {
  /** The viewer's own line has been found to be the limit. */
  readonly isLineFull: boolean;
  /** The servers or their priorities have changed. */
  rerank(): void;
  /** Time has passed since the last event. */
  advance(elapsedMs: number): void;
  /** Starts and stops transfers. `downloads` come earliest deadline first. */
  assign(downloads: Download[]): void;
  /** A transfer is over, for whatever reason. */
  settle(transfer: Transfer): void;
  capacity(spanMs: number): Capacity;
}
