import { isSilent } from './budget.js';
import { Finding } from './finding.js';
import type { Desk } from './policy.js';
import type { ByteRange, Command, Failure } from './protocol.js';
import { RECORD_BYTES } from './rate-meter.js';
import { Transfer, type Download, type Role, type Server, type TransferState } from './work.js';

const NO_ANSWER: Failure = { kind: 'unavailable', reason: 'no answer' };

/** The most that is read and thrown away to reach a range, on a server that refuses ranges. */
export const LONGEST_DETOUR_BYTES = 16e6;

/** The transfers in flight, and the commands that start and end them. */
export class Ledger implements Desk {
  nowMs = 0;
  readonly transfers = new Map<number, Transfer>();
  readonly commands: Command[] = [];
  /** The servers' copies of a file could not be joined, so the next file is taken to be the same. */
  readonly copiesDiffer = new Finding();
  private nextId = 1;

  constructor(
    public servers: readonly Server[],
    private readonly random: () => number,
    private readonly onSettled: (transfer: Transfer) => void,
  ) {}

  request(download: Download, server: Server, range: ByteRange): Transfer {
    // A probe would take from the work, and the browser's cache holds a request back until an earlier one for its URL is answered.
    for (const other of server.transfers) {
      const isInTheWay =
        other.state === 'waiting'
          ? other.download === download
          : other.end - other.position > 4 * RECORD_BYTES;
      if (other.role !== 'work' && isInTheWay) this.abort(other);
    }
    const transfer = this.open(download, server, 'work', range);
    download.transfers = [...download.transfers, transfer];
    return transfer;
  }

  probe(download: Download, server: Server, range: ByteRange, role: Role = 'probe'): Transfer {
    return this.open(download, server, role, range);
  }

  stop(transfer: Transfer): void {
    const silent = isSilent(transfer, this.nowMs);
    this.abort(transfer);
    if (silent) this.blame(transfer, NO_ANSWER, true);
  }

  /** Ends a transfer without holding it against the server. */
  abort(transfer: Transfer): void {
    this.commands.push({ type: 'abort', transfer: transfer.id });
    this.close(transfer, 'aborted');
  }

  close(transfer: Transfer, state: TransferState): void {
    const { download, server } = transfer;
    transfer.state = state;
    download.transfers = download.transfers.filter((other) => other !== transfer);
    this.transfers.delete(transfer.id);
    server.transfers.delete(transfer);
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

  private open(download: Download, server: Server, role: Role, { start, end }: ByteRange): Transfer {
    // A range that reaches the file's end is left open: Content-Length then gives the file's length even
    // where Content-Range is hidden, and the length shows whether two servers have the same file.
    const isOpen = end === Infinity || (end === download.endOn(server) && !download.want.range);
    const needsDetour = download.start > LONGEST_DETOUR_BYTES;
    // A probe that is refused for its range would say nothing, and a file that is still being written may have none.
    const isRangeRisky = server.ranges.inDoubt || (!!download.want.pacedMs && !download.want.range);
    const mayRange = needsDetour || (server.ranges.usable && (role === 'work' || !isRangeRisky));
    const range = mayRange && !(start === 0 && isOpen) ? { start, end: isOpen ? Infinity : end } : undefined;
    const transfer = new Transfer(
      this.nextId++,
      download,
      server,
      role,
      range,
      isOpen ? Infinity : end,
      this.nowMs,
    );
    this.transfers.set(transfer.id, transfer);
    server.transfers.add(transfer);
    server.requests++;
    this.commands.push({
      type: 'request',
      transfer: transfer.id,
      download: download.id,
      server: server.index,
      range,
    });
    return transfer;
  }
}
