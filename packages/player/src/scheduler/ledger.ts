import { isSilent } from './budget.js';
import type { Download, Transfer } from './download.js';
import type { Desk } from './policy.js';
import type { ByteRange, Command, Failure } from './protocol.js';
import type { Server } from './server.js';

const NO_ANSWER: Failure = { kind: 'unavailable', reason: 'no answer' };

/** The most that is read and thrown away to reach a range, on a server that refuses ranges. */
export const LONGEST_DETOUR_BYTES = 16e6;

/** The transfers in flight, and the commands that start and end them. */
export class Ledger implements Desk {
  nowMs = 0;
  readonly transfers = new Map<number, Transfer>();
  commands: Command[] = [];
  private nextId = 1;

  constructor(
    public servers: readonly Server[],
    private readonly random: () => number,
    private readonly onSettled: (transfer: Transfer) => void,
  ) {}

  request(download: Download, server: Server, { start, end }: ByteRange): Transfer {
    // A range that reaches the file's end is left open: Content-Length then gives the file's length even
    // where Content-Range is hidden, and the length shows whether two servers have the same file. A server
    // known to hide it gets its first range of a file open wherever that ends, and is cut off there.
    const toEnd = end === Infinity || (end === download.fileBytes && !download.want.range);
    const unproven =
      server.ranges.hidesLength && !download.sources.some((source) => source.server === server);
    const open = toEnd || (unproven && !!download.fileBytes && !download.want.range);
    const plain = (!server.ranges.usable && download.start <= LONGEST_DETOUR_BYTES) || (start === 0 && open);
    const from = plain ? 0 : start;
    const transfer: Transfer = {
      id: this.nextId++,
      download,
      server,
      startedAtMs: this.nowMs,
      plain,
      probe: false,
      start: from,
      position: from,
      end,
      trimmed: (plain || open) && !toEnd,
      answered: false,
      answeredAtMs: 0,

      measured: false,
      quietMs: 0,
    };
    this.transfers.set(transfer.id, transfer);
    download.transfers = [...download.transfers, transfer];
    server.transfers.add(transfer);
    server.requests++;
    this.commands.push({
      type: 'request',
      transfer: transfer.id,
      download: download.id,
      server: server.index,
      range: plain ? undefined : { start, end: open ? Infinity : end },
    });
    return transfer;
  }

  stop(transfer: Transfer): void {
    const silent = isSilent(transfer, this.nowMs);
    this.abort(transfer);
    if (silent) this.blame(transfer, NO_ANSWER, true);
  }

  /** Ends a transfer without holding it against the server. */
  abort(transfer: Transfer): void {
    this.commands.push({ type: 'abort', transfer: transfer.id });
    this.close(transfer);
  }

  detach(transfer: Transfer): void {
    transfer.download.transfers = transfer.download.transfers.filter((other) => other !== transfer);
  }

  close(transfer: Transfer): void {
    this.detach(transfer);
    this.transfers.delete(transfer.id);
    transfer.server.transfers.delete(transfer);
    this.onSettled(transfer);
  }

  blame({ server, download }: Transfer, failure: Failure, silent = false): void {
    const wasDown = server.down;
    const count = (download.failures[server.index]?.count ?? 0) + 1;
    download.failures[server.index] = { failure, count, atMs: this.nowMs };
    if (failure.kind === 'unlisted') return;
    server.failed(this.nowMs, download.id, silent, this.random(), failure.retryAfterMs);
    if (!wasDown || failure.kind === 'refused')
      this.commands.push({ type: 'server-failed', server: server.index, failure });
  }
}
