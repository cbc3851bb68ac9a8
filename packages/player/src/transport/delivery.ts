import type { PlayerEvent } from '../events.js';
import type { DeliveryOptions } from '../options.js';
import type { Command, Failure, Piece, SchedulerEvent, Want } from '../scheduler/protocol.js';
import { Scheduler, TICK_MS } from '../scheduler/scheduler.js';
import { joinPieces, type Body } from './body.js';
import { requestRange } from './range-request.js';
import { splitQuery, type Routes } from './routes.js';

export interface DeliveredFile {
  data: ArrayBuffer;
  /** What relative URLs in the file resolve against. */
  address: string;
  /** The response that brought its first byte. */
  response: Response;
}

export interface FileRequest {
  path: string;
  want: Want;
  headers?: Record<string, string>;
  /** Asked on every tick, because pausing and seeking move the deadline. */
  deadlineMs(): number;
  /** Called at the first byte and on every tick after it. `totalBytes` is 0 until it is known. */
  onProgress(receivedBytes: number, totalBytes: number): void;
  onDone(file: DeliveredFile): void;
  onFail(message: string, status: number): void;
}

interface Job {
  request: FileRequest;
  bodies: Map<number, Body & { server: number; response: Response }>;
}

/** Runs the scheduler on real requests and a real clock. It knows nothing of any streaming format. */
export class Delivery {
  readonly scheduler: Scheduler;
  private readonly jobs = new Map<number, Job>();
  private readonly controllers = new Map<number, AbortController>();
  private readonly commands: Command[] = [];
  private running = false;
  private timer: ReturnType<typeof setInterval> | undefined;
  private nextId = 1;
  private inOutage = false;

  constructor(
    readonly routes: Routes,
    { preset, prefer }: DeliveryOptions,
    private readonly emit: (event: PlayerEvent) => void,
    private readonly fetcher: typeof fetch = (url, init) => fetch(url, init),
    private readonly clock: () => number = () => performance.now(),
  ) {
    const priorities = routes.servers.map((server) => server.priority);
    this.scheduler = new Scheduler({ priorities, preset, prefer, random: Math.random });
  }

  /** Starts a download and returns the function that cancels it. No callback comes after that. */
  get(request: FileRequest): () => void {
    const download = this.nextId++;
    this.jobs.set(download, { request, bodies: new Map() });
    this.send({ type: 'want', download, want: request.want });
    return () => {
      if (this.jobs.delete(download)) this.send({ type: 'cancel', download });
    };
  }

  destroy(): void {
    this.jobs.clear();
    this.commands.length = 0;
    for (const controller of this.controllers.values()) controller.abort();
    this.controllers.clear();
    clearInterval(this.timer);
    this.send = () => {};
  }

  /** A callback may start or cancel a download, so commands queue up and run in the order given. */
  private send(event: SchedulerEvent): void {
    this.commands.push(...this.scheduler.handle(this.clock(), event));
    if (this.scheduler.idle) {
      clearInterval(this.timer);
      this.timer = undefined;
    } else {
      this.timer ??= setInterval(() => this.tick(), TICK_MS);
    }
    if (this.running) return;
    this.running = true;
    try {
      for (let command; (command = this.commands.shift());) this.run(command);
    } finally {
      this.running = false;
    }
  }

  private tick(): void {
    for (const [download, { request }] of this.jobs) {
      this.send({ type: 'deadline', download, deadlineMs: request.deadlineMs() });
    }
    this.send({ type: 'tick' });
    for (const download of this.jobs.keys()) this.report(download);
  }

  private report(id: number): void {
    const download = this.scheduler.downloads.get(id);
    const totalBytes = download && download.end < Infinity ? download.sizeBytes : 0;
    if (download) this.jobs.get(id)?.request.onProgress(download.receivedBytes, totalBytes);
  }

  private run(command: Command): void {
    if (command.type === 'abort') return this.release(command.transfer);
    if (command.type === 'server-failed') {
      const { reason, status } = command.failure;
      return this.emit({ type: 'server-failed', server: this.idOf(command.server), reason, status });
    }
    const job = this.jobs.get(command.download);
    if (!job) return;
    const path = splitQuery(job.request.path)[0];
    if (command.type === 'request') return this.start(command, job);
    if (command.type === 'outage') {
      const isNew = !this.inOutage;
      this.inOutage = true;
      if (isNew) this.emit({ type: 'outage', path });
      return;
    }
    this.jobs.delete(command.download);
    if (command.type === 'complete') this.complete(job, path, command.pieces);
    else this.fail(job, path, command.failures);
  }

  private start(
    { transfer, download, server, range }: Extract<Command, { type: 'request' }>,
    job: Job,
  ): void {
    const controller = new AbortController();
    this.controllers.set(transfer, controller);
    const chunks: Uint8Array[] = [];
    void requestRange(
      {
        url: this.routes.urlOn(server, job.request.path),
        range,
        headers: job.request.headers,
        signal: controller.signal,
        onHead: ({ response, ...head }) => {
          job.bodies.set(transfer, { start: head.start, chunks, server, response });
          this.send({ type: 'response', transfer, ...head });
        },
        onChunk: (chunk) => {
          chunks.push(chunk);
          this.send({ type: 'bytes', transfer, count: chunk.length });
          if (chunks.length === 1) this.report(download);
        },
      },
      this.fetcher,
    ).then((failure) => {
      // A failed response may still be sending a body that nobody reads.
      if (failure) this.release(transfer);
      this.controllers.delete(transfer);
      this.send({ type: 'ended', transfer, failure });
    });
  }

  private release(transfer: number): void {
    this.controllers.get(transfer)?.abort();
    this.controllers.delete(transfer);
  }

  private complete({ request, bodies }: Job, path: string, pieces: Piece[]): void {
    const data = joinPieces(pieces, (transfer) => bodies.get(transfer)!);
    const bytes = data.byteLength;
    const { response } = bodies.get(pieces[0]?.transfer ?? 0) ?? [...bodies.values()][0]!;
    const address = response.redirected
      ? this.routes.addressAfterRedirect(request.path, response.url)
      : this.routes.addressOf(request.path);
    request.onDone({ data, address, response });
    if (this.inOutage) {
      this.inOutage = false;
      this.emit({ type: 'recovered', path });
    }
    if (!request.want.durationMs) return;
    const parts = pieces.map(({ transfer, start, end }) => ({
      server: this.idOf(bodies.get(transfer)!.server),
      start,
      end,
    }));
    this.emit({ type: 'segment', path, bytes, parts });
  }

  private fail({ request }: Job, path: string, failures: (Failure | undefined)[]): void {
    const reasons = failures.map(
      (failure, server) => `${this.idOf(server)}: ${failure?.reason ?? 'no answer'}`,
    );
    const status = failures.find((failure) => failure?.status)?.status ?? 0;
    request.onFail(`No server gave ${path} (${reasons.join('; ')}).`, status);
  }

  private idOf(server: number): string {
    return this.routes.servers[server]!.id;
  }
}
