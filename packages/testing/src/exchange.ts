import type { ServerResponse } from 'node:http';
import { type Answer, type Origin, answer } from './answer.js';
import type { Behaviour } from './conditions.js';
import type { Connection, Stream } from './connection.js';
import type { LoggedRequest } from './log.js';

export interface Host extends Origin {
  /** The connection for one more response. */
  connect(): Connection;
  /** How long a packet now waits in the line's queue. */
  readonly queuedMs: number;
  behaviourFor(path: string): Behaviour;
}

/** Takes one request from arrival to its last byte, under conditions that may change at any moment. */
export class Exchange implements Stream {
  readonly server: Host;
  readonly #connection: Connection;
  readonly #log: LoggedRequest;
  readonly #response: ServerResponse;
  readonly #timer: NodeJS.Timeout;
  readonly #lifetime = new AbortController();
  #behaviour: Behaviour;
  #phase: 'delayed' | 'held' | 'answering' = 'delayed';
  #body: Uint8Array = new Uint8Array();
  #deliveredBytes = 0;
  #ending: 'complete' | 'silent' | 'drop' = 'complete';

  constructor(server: Host, log: LoggedRequest, response: ServerResponse, isNewConnection: boolean) {
    this.server = server;
    this.#connection = server.connect();
    this.#log = log;
    this.#response = response;
    this.#behaviour = server.behaviourFor(log.path);
    const { latencyMs, connectMs } = this.#behaviour;
    const delayMs = latencyMs + (isNewConnection ? connectMs : 0) + server.queuedMs;
    this.#timer = setTimeout(() => this.#begin(), delayMs);
    response.on('close', () => this.#finish('aborted'));
  }

  /** Called when the CDN's conditions have changed. */
  refresh(): void {
    const before = this.#behaviour.fault;
    this.#behaviour = this.server.behaviourFor(this.#log.path);
    const { fault } = this.#behaviour;
    if (this.#phase === 'held') this.#begin();
    else if (this.#phase === 'answering' && fault !== before && fault !== null && fault !== 'hang')
      this.cut();
  }

  cut(): void {
    if (this.#finish('cut')) this.#response.socket?.resetAndDestroy();
  }

  unwrittenBytes(): number {
    const isBlocked = this.#behaviour.fault === 'hang' || this.#response.writableNeedDrain;
    return isBlocked ? 0 : this.#body.length - this.#log.bytesSent;
  }

  write(bytes: number): void {
    this.#log.bytesSent += bytes;
    this.#log.chunks.push({ atMs: Date.now(), bytes });
  }

  deliver(bytes: number): void {
    if (bytes === 0) this.#response.flushHeaders();
    else this.#response.write(this.#body.subarray(this.#deliveredBytes, this.#deliveredBytes + bytes));
    this.#deliveredBytes += bytes;
    if (this.#deliveredBytes === this.#body.length) this.#end();
  }

  #begin(): void {
    const behaviour = this.#behaviour;
    this.#phase = behaviour.fault === 'hang' ? 'held' : 'answering';
    if (behaviour.fault === 'hang') return;
    if (behaviour.fault === 'reset') return this.cut();
    answer(this.#log, behaviour, this.server, this.#lifetime.signal)
      .then((result) => this.#respond(result, behaviour))
      .catch((error: unknown) => {
        const body = Buffer.from(`The mock CDN failed: ${String(error)}`);
        const headers = { 'content-type': 'text/plain', 'access-control-allow-origin': '*' };
        this.#respond({ status: 500, headers, body, offset: 0 }, { truncate: null });
      });
  }

  #respond({ status, headers, body, offset }: Answer, { truncate }: Pick<Behaviour, 'truncate'>): void {
    if (this.#log.outcome !== 'pending') return;
    this.#body = this.#log.method === 'HEAD' ? new Uint8Array() : body;
    if (truncate && truncate.afterBytes < this.#body.length) {
      this.#body = body.subarray(0, truncate.afterBytes);
      this.#ending = truncate.silently ? 'silent' : 'drop';
    }
    if (this.#ending !== 'silent' && status !== 204) headers['content-length'] = String(body.length);
    this.#response.writeHead(status, headers);
    this.#log.status = status;
    this.#log.offset = offset;
    this.#connection.add(this);
  }

  #end(): void {
    this.#finish(this.#ending === 'complete' ? 'complete' : 'cut');
    // Not a reset, which could overtake the bytes that the client is meant to get.
    if (this.#ending === 'drop') this.#response.socket?.end();
    else this.#response.end();
  }

  #finish(outcome: LoggedRequest['outcome']): boolean {
    if (this.#log.outcome !== 'pending') return false;
    this.#log.outcome = outcome;
    this.#log.endMs = Date.now();
    clearTimeout(this.#timer);
    this.#lifetime.abort();
    this.#connection.remove(this);
    return true;
  }
}
