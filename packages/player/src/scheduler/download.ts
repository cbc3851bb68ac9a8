import type { ByteRange, Failure, Piece, Want } from './protocol.js';
import { subtract } from './ranges.js';
import type { Server } from './server.js';

/** A server that refused a file is asked again after this long: it may only have been behind the others. */
const REFUSAL_MS = 1000;

export const isRefusal = ({ kind }: Failure): boolean => kind === 'refused' || kind === 'unlisted';

/** One HTTP request. */
export interface Transfer {
  readonly id: number;
  readonly download: Download;
  readonly server: Server;
  startedAtMs: number;
  /** The request named no range. */
  readonly plain: boolean;
  /** It only tests a server that is down; nothing is planned on it until it answers. */
  probe: boolean;
  /** Where its body begins, and the next byte that it will bring. */
  start: number;
  position: number;
  /** Where it is needed up to. Falls when another server takes its tail. */
  end: number;
  /** It must be aborted at `end`, because the response goes on past there. */
  trimmed: boolean;
  answered: boolean;
  answeredAtMs: number;
  /** How its response ended; absent while it runs, and after an abort. */
  outcome?: 'whole' | 'broken';
  /** Its bytes count towards the server's rate. */
  measured: boolean;
  /** Time since its last byte, not counting time for which the page itself stood still. */
  quietMs: number;
}

/** One `Want` in progress: which bytes have come, and who is bringing the rest. */
export class Download {
  readonly start: number;
  /** Infinity until the length is known. */
  end: number;
  fileBytes: number | undefined;
  deadlineMs: number;
  /** All bytes must come from one response. */
  whole: boolean;
  /** The viewer was already waiting when it began: the start of play, a seek or a freeze. */
  readonly awaited: boolean;
  /** A second server has been called in because it was late. */
  helped = false;
  inOutage = false;
  /** It is late and cannot be shared, so the player should ask for the next segment of its run. */
  leavesServerFree = false;
  transfers: Transfer[] = [];
  /** Transfers that have answered, finished ones too: their bytes are kept. */
  sources: Transfer[] = [];
  /** Each server's last failure on this download and the number in a row, by server index. */
  readonly failures: ({ failure: Failure; count: number; atMs: number } | undefined)[] = [];

  constructor(
    readonly id: number,
    readonly want: Want,
    readonly startedAtMs: number,
  ) {
    this.start = want.range?.start ?? 0;
    this.end = want.range?.end ?? Infinity;
    this.fileBytes = want.fileBytes;
    this.end = Math.min(this.end, want.fileBytes ?? Infinity);
    this.deadlineMs = want.deadlineMs;
    this.whole = !!want.whole || !!want.pacedMs;
    this.awaited = want.deadlineMs <= startedAtMs;
  }

  get sizeBytes(): number {
    return this.end < Infinity ? this.end - this.start : this.want.expectedBytes;
  }

  /** The rate at which playback uses these bytes up; 0 for files without play time. */
  get bytesPerMs(): number {
    return this.want.durationMs && this.sizeBytes / this.want.durationMs;
  }

  get receivedBytes(): number {
    const [only, second] = this.sources;
    if (!second)
      return only ? Math.max(0, Math.min(this.end, only.position) - Math.max(this.start, only.start)) : 0;
    const pieces = this.whole ? this.sources.map((source) => this.pieces([source])) : [this.pieces()];
    return Math.max(0, ...pieces.map((set) => set.reduce((sum, { start, end }) => sum + end - start, 0)));
  }

  transferOn(server: Server): Transfer | undefined {
    return this.transfers.find((transfer) => transfer.server === server);
  }

  isRefusedBy(server: Server, nowMs: number): boolean {
    const record = this.failures[server.index];
    return !!record && isRefusal(record.failure) && nowMs < record.atMs + REFUSAL_MS;
  }

  mayAsk(server: Server): boolean {
    return this.want.mayAsk?.(server.index) ?? true;
  }

  isOpenTo(server: Server, nowMs: number): boolean {
    return this.mayAsk(server) && !this.isRefusedBy(server, nowMs);
  }

  /** The ranges that have neither arrived nor lie in `promised`. */
  missing(promised: ByteRange[] = []): ByteRange[] {
    return subtract(this, [...this.pieces(), ...promised]);
  }

  /** What has arrived, in order, with overlaps removed. */
  pieces(sources = this.sources): Piece[] {
    const pieces: Piece[] = [];
    let next = this.start;
    for (const source of [...sources].sort((a, b) => a.start - b.start)) {
      const start = Math.max(next, source.start);
      const end = Math.min(this.end, source.position);
      if (end <= start) continue;
      pieces.push({ transfer: source.id, start, end });
      next = end;
    }
    return pieces;
  }
}
