import type { ManifestServer } from '@multihome/manifest';
import type { PlayerEvent } from '../events.js';
import type { DeliveryOptions } from '../options.js';
import type { Command, Failure, Piece, SchedulerEvent } from '../scheduler/protocol.js';
import { Scheduler, TICK_MS } from '../scheduler/scheduler.js';
import { Job, type FileRequest, type Quirks } from './job.js';
import { NO_CONNECTION } from './range-request.js';
import { Requester } from './requester.js';
import { splitQuery, type Routes } from './routes.js';
import { Streams } from './streams.js';

/** The world outside. */
export interface Host {
  emit(event: PlayerEvent): void;
  /** A server has answered 401 or 403. Resolves once the tokens are as fresh as they can be made. */
  renew(): Promise<void>;
  fetch: typeof fetch;
  nowMs(): number;
  isOffline(): boolean;
}

const isUnauthorised = (failure?: Failure): boolean => failure?.status === 401 || failure?.status === 403;

/** Runs the scheduler on real requests and a real clock. It knows nothing of any streaming format. */
export class Delivery {
  readonly scheduler: Scheduler;
  destroyed = false;
  readonly requester: Requester;
  private readonly streams: Streams;
  private readonly jobs = new Map<number, Job>();
  private readonly commands: Command[] = [];
  private readonly quirks: Quirks = { looksDamaged: false };
  private running = false;
  private inOutage = false;
  private timer: ReturnType<typeof setInterval> | undefined;
  private nextId = 1;

  constructor(
    readonly routes: Routes,
    { preset, prefer, signRequest }: DeliveryOptions,
    private readonly host: Host,
  ) {
    const priorities = routes.servers.map((server) => server.priority);
    this.scheduler = new Scheduler({ priorities, preset, prefer, random: Math.random });
    this.requester = new Requester(routes, signRequest, host.fetch);
    this.streams = new Streams(this.requester, (event) => this.send(event));
  }

  /** Starts a download and returns the function that cancels it. No callback comes after that. */
  get(request: FileRequest): () => void {
    const download = this.nextId++;
    this.jobs.set(download, new Job(request, this.quirks));
    this.ask(download, request.want.deadlineMs);
    return () => {
      if (this.jobs.delete(download)) this.send({ type: 'cancel', download });
    };
  }

  /** Takes a fresh manifest's tokens and ranking, in mid-play. */
  update(servers: ManifestServer[]): void {
    const changed = this.routes.update(servers);
    this.send({ type: 'rank', priorities: this.routes.priorities });
    for (const server of changed) this.pardon(server);
  }

  pardon(server: number): void {
    this.send({ type: 'pardon', server });
  }

  destroy(): void {
    this.destroyed = true;
    this.jobs.clear();
    this.commands.length = 0;
    this.streams.abortAll();
    clearInterval(this.timer);
  }

  private ask(download: number, deadlineMs?: number): void {
    const job = this.jobs.get(download);
    if (!job) return;
    const check = (pieces: Piece[], sized: boolean): string | undefined =>
      job.check(pieces, sized, this.scheduler.ranked.length);
    this.send({
      type: 'want',
      download,
      want: { ...job.request.want, deadlineMs: deadlineMs ?? job.request.deadlineMs(), check },
    });
  }

  /** A callback may start or cancel a download, so commands queue up and run in the order given. */
  private send(event: SchedulerEvent): void {
    if (event.type !== 'bytes') this.streams.flush();
    if (this.destroyed) return;
    this.commands.push(...this.scheduler.handle(this.host.nowMs(), event));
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
    if (!download) return;
    const { receivedBytes, end, sizeBytes, leavesServerFree } = download;
    this.jobs.get(id)?.request.onProgress(receivedBytes, end < Infinity ? sizeBytes : 0, leavesServerFree);
  }

  private run(command: Command): void {
    if (command.type === 'abort') return this.streams.abort(command.transfer);
    if (command.type === 'server-failed') {
      const { reason, status } = command.failure;
      // A 403 without CORS headers reaches the page as a lost connection.
      const hidden = reason === NO_CONNECTION && this.routes.servers[command.server]!.query;
      if (isUnauthorised(command.failure) || hidden) void this.host.renew();
      return this.host.emit({ type: 'server-failed', server: this.idOf(command.server), reason, status });
    }
    const job = this.jobs.get(command.download);
    if (!job) return;
    const path = splitQuery(job.request.path)[0];
    if (command.type === 'request') this.streams.start(command, job, () => this.report(command.download));
    else if (command.type === 'outage') this.setOutage(true, path);
    else if (command.type === 'complete') this.complete(command, job, path);
    else this.fail(command, job, path);
  }

  private setOutage(inOutage: boolean, path: string): void {
    if (inOutage === this.inOutage) return;
    this.inOutage = inOutage;
    this.host.emit({ type: inOutage ? 'outage' : 'recovered', path });
  }

  private complete(
    { download, pieces }: Extract<Command, { type: 'complete' }>,
    job: Job,
    path: string,
  ): void {
    const { request, answers } = job;
    const data = job.data!;
    const bytes = data.byteLength;
    const used = pieces.map((piece) => answers.get(piece.transfer)!);
    const { response } = used[0] ?? [...answers.values()][0]!;
    const address = response.redirected
      ? this.routes.addressAfterRedirect(request.path, response.url)
      : this.routes.addressOf(request.path);
    this.jobs.delete(download);
    request.onDone({
      data,
      fileBytes: used.find((answer) => answer.fileBytes)?.fileBytes,
      address,
      response,
    });
    this.setOutage(false, path);
    if (!request.want.durationMs) return;
    const parts = pieces.map(({ start, end }, index) => ({
      server: this.idOf(used[index]!.server),
      start,
      end,
    }));
    this.host.emit({ type: 'segment', path, bytes, parts });
  }

  private fail({ download, failures }: Extract<Command, { type: 'fail' }>, job: Job, path: string): void {
    const status = failures.find((failure) => failure?.status)?.status ?? 0;
    if (!status && this.host.isOffline()) return this.ask(download);
    if (!job.renewed && failures.some(isUnauthorised)) {
      job.renewed = true;
      return void this.host.renew().then(() => this.ask(download));
    }
    this.jobs.delete(download);
    const reasons = this.scheduler.ranked.map(
      ({ index }) => `${this.idOf(index)}: ${failures[index]?.reason ?? 'no answer'}`,
    );
    job.request.onFail(`No server gave ${path} (${reasons.join('; ')}).`, status);
  }

  private idOf(server: number): string {
    return this.routes.servers[server]!.id;
  }
}
