import type { Command, Piece, SchedulerEvent, Want } from '@multihome/player/scheduler/protocol.js';
import { Scheduler, TICK_MS, type SchedulerOptions } from '@multihome/player/scheduler/scheduler.js';
import type { Flow } from './connection.js';
import { Network, type SimulatedFile, type SimulatedServer } from './network.js';

export interface ClientOptions extends Omit<SchedulerOptions, 'priorities'> {
  servers: SimulatedServer[];
  line?: (nowMs: number) => number;
  /** Must divide the scheduler's tick. Default 10. */
  stepMs?: number;
  /** A busy page: about once a second it stands still for up to this long, and hears nothing meanwhile. Default 0. */
  stallMs?: number;
  trace?: (nowMs: number, entry: SchedulerEvent | Command) => void;
  /** Sees each response as it is asked for. */
  onRequest?(download: number, flow: Flow): void;
}

/** A piece of a finished download, with the response that it was cut from. */
export interface DeliveredPiece extends Piece {
  flow: Flow;
}

interface Job {
  file: SimulatedFile;
  want: Want;
  flows: Map<number, Flow>;
  onEnd(pieces: DeliveredPiece[] | undefined): void;
}

/** The real scheduler on a simulated network: what `Delivery` is in a browser. */
export class Client {
  readonly scheduler: Scheduler;
  readonly network: Network;
  readonly stepMs: number;
  nowMs = 0;
  private readonly jobs = new Map<number, Job>();
  /** What the network has done and the scheduler has yet to hear of. */
  private readonly news: SchedulerEvent[] = [];
  private stalledUntilMs = 0;
  private tickAtMs = TICK_MS;
  private nextId = 1;

  constructor(private readonly options: ClientOptions) {
    this.scheduler = new Scheduler({
      ...options,
      priorities: options.servers.map((server) => server.priority),
    });
    this.stepMs = options.stepMs ?? 10;
    this.network = new Network(options.servers, options.line);
  }

  /** `onEnd` gets no pieces when the download fails. */
  get(fileBytes: number, want: Want, onEnd: Job['onEnd']): number {
    const download = this.nextId++;
    this.jobs.set(download, { file: { bytes: fileBytes, cachedAtMs: [] }, want, flows: new Map(), onEnd });
    this.send({ type: 'want', download, want });
    return download;
  }

  /** Returns the responses of that download that are still in flight afterwards. */
  cancel(download: number): Flow[] {
    const flows = [...(this.jobs.get(download)?.flows.values() ?? [])];
    this.send({ type: 'cancel', download });
    this.jobs.delete(download);
    return flows.filter((flow) => this.network.flows.has(flow.transfer));
  }

  get isStalled(): boolean {
    return this.nowMs < this.stalledUntilMs;
  }

  /** Returns whether the page's timer has run. */
  step(): boolean {
    const { stallMs, random } = this.options;
    this.nowMs += this.stepMs;
    this.network.step(this.nowMs, this.stepMs, this.hear);
    if (stallMs && random() < this.stepMs / 1000) this.stalledUntilMs = this.nowMs + stallMs * random();
    if (this.isStalled) return false;
    const isTick = this.nowMs >= this.tickAtMs;
    if (this.news.length > 0 && (isTick || !this.news.every(this.mayWait)))
      for (const event of this.news.splice(0)) this.send(event);
    if (!isTick) return false;
    this.tickAtMs = this.nowMs + TICK_MS;
    if (!this.scheduler.idle) this.send({ type: 'tick' });
    return true;
  }

  private readonly hear = (event: SchedulerEvent): void => {
    const last = this.news.at(-1);
    if (event.type === 'bytes' && last?.type === 'bytes' && last.transfer === event.transfer)
      last.count += event.count;
    else this.news.push(event);
  };

  /** As in the transport, the bytes of a lone plain response are counted up at the next tick. */
  private readonly mayWait = (event: SchedulerEvent): boolean => {
    if (event.type !== 'bytes') return false;
    for (const { flows, want } of this.jobs.values()) {
      const flow = flows.get(event.transfer);
      if (flow) return flows.size === 1 && !flow.range && !want.range;
    }
    return false;
  };

  send = (event: SchedulerEvent): void => {
    this.options.trace?.(this.nowMs, event);
    for (const command of this.scheduler.handle(this.nowMs, event)) this.run(command);
  };

  private run(command: Command): void {
    this.options.trace?.(this.nowMs, command);
    if (command.type === 'abort') return this.network.abort(command.transfer);
    if (command.type === 'server-failed' || command.type === 'outage') return;
    // The end of one download may have cancelled another since these commands were given.
    const job = this.jobs.get(command.download);
    if (!job) return;
    if (command.type === 'request') {
      const { transfer, server, range } = command;
      const flow = this.network.request(this.nowMs, transfer, server, job.file, range);
      job.flows.set(transfer, flow);
      this.options.onRequest?.(command.download, flow);
      return;
    }
    this.jobs.delete(command.download);
    const pieces = command.type === 'complete' ? command.pieces : undefined;
    job.onEnd(pieces?.map((piece) => ({ ...piece, flow: job.flows.get(piece.transfer)! })));
  }
}
