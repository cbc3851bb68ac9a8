import type { Command, Piece, SchedulerEvent, Want } from '@multihome/player/scheduler/protocol.js';
import { Scheduler, TICK_MS, type SchedulerOptions } from '@multihome/player/scheduler/scheduler.js';
import { Network, type Flow, type SimulatedFile, type SimulatedServer } from './network.js';

export interface ClientOptions extends Omit<SchedulerOptions, 'priorities'> {
  servers: SimulatedServer[];
  line?: (nowMs: number) => number;
  /** Must divide the scheduler's tick. Default 10. */
  stepMs?: number;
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
    this.jobs.set(download, { file: { bytes: fileBytes, cachedAtMs: [] }, flows: new Map(), onEnd });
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

  step(): void {
    this.nowMs += this.stepMs;
    this.network.step(this.nowMs, this.stepMs, this.send);
    if (this.nowMs % TICK_MS === 0 && !this.scheduler.idle) this.send({ type: 'tick' });
  }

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
