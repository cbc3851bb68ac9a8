import type { Piece, Want } from '../scheduler/protocol.js';
import { joinPieces, type Body } from './body.js';

export interface DeliveredFile {
  data: ArrayBuffer;
  /** The whole file's length, if a server stated it. */
  fileBytes: number | undefined;
  /** What relative URLs in the file resolve against. */
  address: string;
  /** The response that brought its first byte. */
  response: Response;
}

export interface Flaw {
  /** A `suspect` file is used after all if no server has a better one. A `damaged` one may have been cut short. */
  kind: 'suspect' | 'damaged';
  reason: string;
}

export interface FileRequest {
  path: string;
  want: Want;
  /** Left out for a server that refuses the preflight which they cause. */
  optionalHeaders?: Record<string, string>;
  inspect?(data: ArrayBuffer): Flaw | undefined;
  /** Asked on every tick, because pausing and seeking move the deadline. */
  deadlineMs(): number;
  /**
   * Called at the first byte and on every tick. `totalBytes` is 0 until it is known. `leavesServerFree` asks for
   * one more segment of its run.
   */
  onProgress(receivedBytes: number, totalBytes: number, leavesServerFree: boolean): void;
  onDone(file: DeliveredFile): void;
  onFail(message: string, status: number): void;
}

export interface Answer extends Body {
  server: number;
  response: Response;
  fileBytes: number | undefined;
}

/** What a stream has shown about itself, shared by all its jobs. */
export interface Quirks {
  /** Every server has given the same kind of damage at full length, so that is how it was packaged. */
  looksDamaged: boolean;
}

/** The bytes of one download, and the judgement of whether they may be handed on. */
export class Job {
  readonly answers = new Map<number, Answer>();
  /** Set once `check` has passed. */
  data: ArrayBuffer | undefined;
  /** It has been started again with fresh tokens. */
  renewed = false;
  requests = 0;
  private readonly doubted = new Set<number>();

  constructor(
    readonly request: FileRequest,
    private readonly quirks: Quirks,
  ) {}

  /** Returns what is wrong with the pieces, if anything. */
  check(pieces: Piece[], sized: boolean, serverCount: number): string | undefined {
    const data = joinPieces(pieces, (transfer) => this.answers.get(transfer)!);
    const reason = data
      ? this.objection(data, pieces, sized, serverCount)
      : 'bytes that differ between servers';
    if (!reason) this.data = data;
    // Rejected bytes are never used, and a server may go on sending them for as long as an outage lasts.
    else for (const { transfer } of pieces) this.answers.get(transfer)!.chunks.length = 0;
    return reason;
  }

  private objection(
    data: ArrayBuffer,
    pieces: Piece[],
    sized: boolean,
    serverCount: number,
  ): string | undefined {
    const flaw = this.request.inspect?.(data);
    const damaged = flaw?.kind === 'damaged';
    if (!flaw || (damaged && this.quirks.looksDamaged)) return undefined;
    // Without a stated length, the container is the only sign that a body was cut short.
    if (pieces.length !== 1 || (damaged && !sized)) return flaw.reason;
    const { server } = this.answers.get(pieces[0]!.transfer)!;
    const isRepeat = this.doubted.has(server);
    // A lone server is asked twice, since the damage may have been done on the way.
    const allAgree =
      this.doubted.add(server).size >= serverCount && (serverCount > 1 || isRepeat || !damaged);
    this.quirks.looksDamaged ||= damaged && allAgree;
    return allAgree || isRepeat ? undefined : flaw.reason;
  }
}
