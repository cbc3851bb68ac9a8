import type { ByteRange, Failure, SchedulerEvent } from '../scheduler/protocol.js';
import { sumOf } from '../scheduler/ranges.js';

export interface SimulatedServer {
  priority: number;
  /** Bytes a millisecond, shared by all its responses. */
  capacity(nowMs: number): number;
  /** `hang` and `reset` also hit responses in flight; a status is given to new requests. */
  fault?(nowMs: number): 'hang' | 'reset' | number | undefined;
  roundTripMs: number;
  /** Round trips to open a connection. An abort closes one, as it does in HTTP/1.1. Default 0. */
  handshakes?: number;
  /** Each response starts with ten packets a round trip and doubles that, as TCP does after a pause. */
  slowStart?: boolean;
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

export interface Flow extends ByteRange {
  readonly transfer: number;
  readonly server: number;
  readonly fileBytes: number;
  readonly range: ByteRange | undefined;
  readonly readyAtMs: number;
  position: number;
  /** Capacity given to it and not yet sent, in fractions of a packet. */
  creditBytes: number;
  rate: number;
}

const PACKET_BYTES = 1400;

/** Shares `capacity` as TCP roughly does: equally, except that no flow gets more than its own limit. */
function shareFairly(flows: Flow[], capacity: number): void {
  let left = capacity;
  [...flows]
    .sort((a, b) => a.rate - b.rate)
    .forEach((flow, index) => {
      flow.rate = Math.min(flow.rate, left / (flows.length - index));
      left -= flow.rate;
    });
}

/** Servers and the viewer's line in virtual time. It answers requests with the scheduler's own events. */
export class Network {
  readonly flows = new Map<number, Flow>();
  /** Every byte that each server sent, whether or not it was wanted by then. */
  readonly sentBytes: number[];
  private readonly idleConnections: number[];

  constructor(
    private readonly servers: SimulatedServer[],
    private readonly line: (nowMs: number) => number = () => Infinity,
  ) {
    this.sentBytes = servers.map(() => 0);
    this.idleConnections = servers.map(() => 0);
  }

  request(nowMs: number, transfer: number, server: number, sizeBytes: number, asked?: ByteRange): Flow {
    const { roundTripMs, handshakes = 0, ranges, longestRangeBytes, extraBytes = 0 } = this.servers[server]!;
    const connected = this.idleConnections[server]! > 0;
    if (connected) this.idleConnections[server]!--;
    const fileBytes = sizeBytes + extraBytes;
    const range = ranges === 'ignore' ? undefined : asked;
    const start = range?.start ?? 0;
    const end = range ? Math.min(range.end, fileBytes, start + (longestRangeBytes ?? Infinity)) : fileBytes;
    const readyAtMs = nowMs + roundTripMs * (connected ? 1 : 1 + handshakes);
    const flow = {
      transfer,
      server,
      fileBytes,
      range,
      start,
      end,
      position: start,
      readyAtMs,
      creditBytes: 0,
      rate: 0,
    };
    this.flows.set(transfer, flow);
    return flow;
  }

  /** The server goes on sending for a round trip before it hears of an abort. */
  abort(transfer: number): void {
    const flow = this.flows.get(transfer);
    if (!flow) return;
    this.flows.delete(transfer);
    const inFlightBytes = flow.rate * this.servers[flow.server]!.roundTripMs;
    this.sentBytes[flow.server]! += Math.min(flow.end - flow.position, Math.floor(inFlightBytes));
  }

  step(nowMs: number, elapsedMs: number, send: (event: SchedulerEvent) => void): void {
    const sending: Flow[] = [];
    for (const flow of Array.from(this.flows.values())) {
      flow.rate = 0;
      const fault = this.servers[flow.server]!.fault?.(nowMs);
      if (nowMs < flow.readyAtMs + elapsedMs / 2 || fault === 'hang' || !this.flows.has(flow.transfer))
        continue;
      const failure = this.failureOf(flow, fault);
      if (failure) this.end(flow, send, failure);
      else sending.push(flow);
    }
    for (const flow of sending) {
      const server = this.servers[flow.server]!;
      const windowBytes = server.slowStart ? 10 * PACKET_BYTES + flow.position - flow.start : Infinity;
      const share = server.capacity(nowMs) / sumOf(sending, (other) => +(other.server === flow.server));
      flow.rate = Math.min(share, (windowBytes * Math.LN2) / server.roundTripMs);
    }
    shareFairly(sending, this.line(nowMs));
    for (const flow of sending) this.deliver(flow, elapsedMs, send);
  }

  private failureOf(flow: Flow, fault: 'reset' | number | undefined): Failure | undefined {
    const { ranges, cutAfterBytes = Infinity } = this.servers[flow.server]!;
    const broken = (flow.range && ranges === 'break') || flow.position - flow.start >= cutAfterBytes;
    if (fault === 'reset' || broken) return { kind: 'unavailable', reason: 'reset' };
    if (flow.position > flow.start) return undefined;
    if (fault)
      return { kind: fault < 500 ? 'refused' : 'unavailable', reason: `HTTP ${fault}`, status: fault };
    return flow.start >= flow.fileBytes || (flow.range && ranges === 'refuse')
      ? { kind: 'bad-range', reason: 'HTTP 416', status: 416 }
      : undefined;
  }

  private deliver(flow: Flow, elapsedMs: number, send: (event: SchedulerEvent) => void): void {
    const { transfer, range, start } = flow;
    flow.creditBytes += flow.rate * elapsedMs;
    const count = Math.min(flow.end - flow.position, Math.floor(flow.creditBytes));
    if (!this.flows.has(transfer) || count < Math.min(PACKET_BYTES, flow.end - flow.position)) return;
    if (flow.position === start) {
      const { hidesContentRange, chunked } = this.servers[flow.server]!;
      let fileBytes = chunked && !range ? undefined : flow.fileBytes;
      if (range && hidesContentRange) fileBytes = range.end === Infinity ? flow.end : undefined;
      send({ type: 'response', transfer, start, partial: !!range, fileBytes });
      if (!this.flows.has(transfer)) return;
    }
    flow.creditBytes -= count;
    flow.position += count;
    this.sentBytes[flow.server]! += count;
    send({ type: 'bytes', transfer, count });
    if (flow.position === flow.end && this.flows.has(transfer)) this.end(flow, send);
  }

  private end(flow: Flow, send: (event: SchedulerEvent) => void, failure?: Failure): void {
    this.flows.delete(flow.transfer);
    if (failure?.reason !== 'reset') this.idleConnections[flow.server]!++;
    send({ type: 'ended', transfer: flow.transfer, failure });
  }
}
