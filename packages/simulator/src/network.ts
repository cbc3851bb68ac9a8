import type { ByteRange, Failure, SchedulerEvent } from '@multihome/player/scheduler/protocol.js';
import { sumOf } from '@multihome/player/scheduler/ranges.js';
import { Connection, PACKET_BYTES, type Flow, type Sender } from './connection.js';

export interface SimulatedServer extends Sender {
  priority: number;
  /** Bytes a millisecond, shared by all its responses. */
  capacity(nowMs: number): number;
  /** `hang` and `reset` also hit responses in flight; a status is given to new requests. */
  fault?(this: void, nowMs: number): 'hang' | 'reset' | number | undefined;
  roundTripMs: number;
  /** Round trips to open a connection. Default 0. */
  handshakes?: number;
  /** Round trips for its own playlists, before its first segment if it has sent nothing yet. Default 0. */
  playlists?: number;
  /** A cold cache: no byte of a file is sent until this long after the first request for it. Default 0. */
  missMs?: number;
  /** The page gets a body in whole records of this size, as with TLS. Default: a packet at a time. */
  recordBytes?: number;
  /** A range request gets the whole file, a 416, or what looks like a lost connection. */
  ranges?: 'ignore' | 'refuse' | 'break';
  /** States no length, as when it compresses. */
  chunked?: boolean;
  /** Drops the connection after this many bytes of a body. */
  cutAfterBytes?: number;
  hidesContentRange?: boolean;
  /** Answers a range with at most this many bytes. */
  longestRangeBytes?: number;
  /** Its copy of every file is this much longer, so it is a different file. */
  extraBytes?: number;
}

const TLS = { handshakes: 2, playlists: 2, slowStart: true, recordBytes: 16_384 };

/** nginx with TLS on Linux, as the network benchmark runs it. */
export const SENDERS = {
  'HTTP/2, default': { ...TLS, http2: true, unsentBytes: 'auto' },
  'HTTP/2, tuned': { ...TLS, http2: true, unsentBytes: 48_000 },
  'HTTP/1.1, default': { ...TLS, unsentBytes: 'auto' },
  'HTTP/1.1, tuned': { ...TLS, unsentBytes: 48_000 },
} satisfies Record<string, Partial<SimulatedServer>>;

export interface SimulatedFile {
  bytes: number;
  /** When each server that has been asked for it had it at hand. */
  cachedAtMs: number[];
}

type Send = (event: SchedulerEvent) => void;

/** The transport asks for each range this much early, so one that starts at the very end is still answered. */
const SEAM_BYTES = 64;
/** The most that waits in the queue of the viewer's line. */
const QUEUE_MS = 300;
const IDLE_MS = 300;

/** Shares `capacity` as TCP roughly does: equally, except that no connection gets more than its own limit. */
function shareFairly(connections: Connection[], capacity: number): void {
  let left = capacity;
  for (const [index, connection] of connections.toSorted((a, b) => a.rate - b.rate).entries()) {
    connection.rate = Math.min(connection.rate, left / (connections.length - index));
    left -= connection.rate;
  }
}

/** Servers and the viewer's line in virtual time. It answers requests with the scheduler's own events. */
export class Network {
  /** The responses that the page is waiting for. */
  readonly flows = new Map<number, Flow>();
  /** Every byte that each server wrote to a socket, whether or not it was wanted by then. */
  readonly sentBytes: number[];
  private readonly busy = new Set<Connection>();
  /** Connections without work, and since when. */
  private readonly idle = new Map<Connection, number>();
  /** What a packet now waits in the queue of the viewer's line. */
  private queueMs = 0;

  constructor(
    private readonly servers: SimulatedServer[],
    private readonly line: (nowMs: number) => number = () => Infinity,
  ) {
    this.sentBytes = servers.map(() => 0);
  }

  request(nowMs: number, transfer: number, server: number, file: SimulatedFile, asked?: ByteRange): Flow {
    const {
      roundTripMs,
      missMs = 0,
      playlists = 0,
      ranges,
      longestRangeBytes = Infinity,
      extraBytes = 0,
    } = this.servers[server]!;
    const connection = this.connect(nowMs, server);
    const fileBytes = file.bytes + extraBytes;
    const range = ranges === 'ignore' ? undefined : asked;
    const start = range?.start ?? 0;
    const end = range
      ? Math.max(start, Math.min(range.end, fileBytes, start + longestRangeBytes))
      : fileBytes;
    // Behind bytes of its own connection, the wait in the queue is the time that those take.
    const queueMs = connection.heldBytes > 0 ? 0 : this.queueMs;
    const isFirst = server > 0 && this.sentBytes[server] === 0;
    const askedAtMs =
      Math.max(nowMs, connection.openAtMs) + (isFirst ? playlists * (roundTripMs + queueMs) : 0);
    const cachedAtMs = (file.cachedAtMs[server] ??= askedAtMs + missMs);
    const flow: Flow = {
      transfer,
      server,
      fileBytes,
      range,
      connection,
      start,
      end,
      readyAtMs: Math.max(askedAtMs, cachedAtMs) + roundTripMs + queueMs,
      state: 'asked',
      last: Math.min(end, start + (this.servers[server]!.cutAfterBytes ?? Infinity)),
      written: start,
      arrived: start,
      position: start,
    };
    this.flows.set(transfer, flow);
    connection.writing.push(flow);
    return flow;
  }

  abort(transfer: number): void {
    const flow = this.flows.get(transfer);
    if (flow) this.close(flow, !this.servers[flow.server]!.http2);
  }

  step(nowMs: number, elapsedMs: number, send: Send): void {
    if (this.busy.size === 0) return;
    for (const flow of Array.from(this.flows.values())) this.begin(flow, nowMs, elapsedMs, send);
    const sending = [...this.busy].filter(
      ({ server, writing, heldBytes }) =>
        (heldBytes > 0 || writing.some(({ state }) => state !== 'asked')) &&
        this.servers[server]!.fault?.(nowMs) !== 'hang',
    );
    for (const connection of sending) {
      const sharers = sumOf(sending, (other) => +(other.server === connection.server));
      connection.rate = Math.min(
        this.servers[connection.server]!.capacity(nowMs) / sharers,
        connection.limitRate,
      );
    }
    const lineRate = this.line(nowMs);
    const isFull = sumOf(sending, ({ rate }) => rate) > lineRate;
    if (isFull) shareFairly(sending, lineRate);
    const queuedBytes = sumOf(
      sending,
      ({ flyingBytes, rate, roundTripMs }) => flyingBytes - rate * roundTripMs,
    );
    this.queueMs = isFull && queuedBytes > 0 ? Math.min(QUEUE_MS, queuedBytes / lineRate) : 0;
    for (const connection of sending) {
      const begun = connection.writing.filter(({ state }) => state !== 'asked');
      this.sentBytes[connection.server]! += connection.write(begun, connection.rate * elapsedMs);
      connection.carry(elapsedMs);
      for (const flow of begun) this.deliver(flow, send);
    }
    for (const connection of this.busy) {
      if (connection.writing.length > 0 || connection.heldBytes > 0) continue;
      this.busy.delete(connection);
      this.idle.set(connection, nowMs);
    }
  }

  private connect(nowMs: number, index: number): Connection {
    const server = this.servers[index]!;
    const { http2, roundTripMs, handshakes = 0 } = server;
    const connection =
      [...this.busy, ...this.idle.keys()].find(
        (open) => open.server === index && (http2 || open.writing.length === 0),
      ) ?? new Connection(index, nowMs + handshakes * (roundTripMs + this.queueMs), server, roundTripMs);
    if (nowMs - (this.idle.get(connection) ?? nowMs) > IDLE_MS) connection.rest();
    this.idle.delete(connection);
    this.busy.add(connection);
    return connection;
  }

  private begin(flow: Flow, nowMs: number, elapsedMs: number, send: Send): void {
    const server = this.servers[flow.server]!;
    const fault = server.fault?.(nowMs);
    if (nowMs < flow.readyAtMs + elapsedMs / 2 || fault === 'hang' || !this.flows.has(flow.transfer)) return;
    if (fault === 'reset' || (flow.range && server.ranges === 'break')) {
      this.end(flow, send, { kind: 'unavailable', reason: 'reset' });
    } else if (flow.state !== 'asked') {
      return;
    } else if (fault) {
      this.end(flow, send, {
        kind: fault < 500 ? 'refused' : 'unavailable',
        reason: `HTTP ${fault}`,
        status: fault,
      });
    } else if (flow.start - SEAM_BYTES >= flow.fileBytes || (flow.range && server.ranges === 'refuse')) {
      this.end(flow, send, { kind: 'bad-range', reason: 'HTTP 416', status: 416 });
    } else {
      flow.state = 'begun';
    }
  }

  private deliver(flow: Flow, send: Send): void {
    const { transfer, range, start, arrived, last } = flow;
    const { hidesContentRange, chunked, recordBytes = PACKET_BYTES } = this.servers[flow.server]!;
    const waitingBytes = arrived - flow.position;
    const count = arrived === last ? waitingBytes : waitingBytes - (waitingBytes % recordBytes);
    if (!this.flows.has(transfer) || (count === 0 && arrived < last)) return;
    if (flow.state === 'begun') {
      flow.state = 'answered';
      const end = chunked && !range ? undefined : Math.min(flow.end, flow.fileBytes);
      const hidden = !!range && hidesContentRange;
      const implied = hidden && range.end === Infinity;
      const fileBytes = range && !hidden ? flow.fileBytes : hidden && !implied ? undefined : end;
      send({ type: 'response', transfer, start, end, partial: !!range, fileBytes, implied });
      if (!this.flows.has(transfer)) return;
    }
    flow.position += count;
    send({ type: 'bytes', transfer, count });
    if (flow.position < last || !this.flows.has(transfer)) return;
    this.end(flow, send, last < flow.end ? { kind: 'unavailable', reason: 'reset' } : undefined);
  }

  private end(flow: Flow, send: Send, failure?: Failure): void {
    const { http2, fault } = this.servers[flow.server]!;
    const isLost =
      failure?.reason === 'reset' && (!http2 || (!!fault && flow.connection.writing.length === 1));
    this.close(flow, isLost);
    send({ type: 'ended', transfer: flow.transfer, failure });
  }

  private close(flow: Flow, withConnection: boolean): void {
    const { connection } = flow;
    this.flows.delete(flow.transfer);
    connection.writing = connection.writing.filter((other) => other !== flow);
    if (withConnection) this.busy.delete(connection);
  }
}
