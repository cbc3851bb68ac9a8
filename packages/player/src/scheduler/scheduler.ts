import { isSilent } from './budget.js';
import { DeadlinePolicy } from './deadline-policy.js';
import { Download, isRefusal, type Transfer } from './download.js';
import { Ledger } from './ledger.js';
import { PaperPolicy } from './paper-policy.js';
import type { Capacity, Policy } from './policy.js';
import { dismiss, forbidJoining, onBytes, onEnded, onResponse } from './progress.js';
import type { Command, Piece, SchedulerEvent } from './protocol.js';
import { Server } from './server.js';

/** How often to send `tick` while the scheduler is not idle. */
export const TICK_MS = 100;
/** A longer gap between events is a busy, throttled or sleeping page, and no server is to blame for it. */
const LONGEST_STEP_MS = 250;
/** A background tab runs its timers once a second, or a little later. */
const THROTTLED_STEP_MS = 1250;
/** Bytes that arrive after a gap this long were not all sent during it. */
const ASLEEP_MS = 2000;
/** No segment is this long, so nothing was wanted for most of such a gap. */
const PAUSED_MS = 15_000;
/** A request that has brought nothing for this long is made afresh, even if no other server can take it. */
const TIMEOUT_MS = 5000;
const PROBE_TIMEOUT_MS = 2500;
/** Failures of one server on one file after which it is counted out, when the others refuse that file. */
const TRIES = 3;

export interface SchedulerOptions {
  /** One for each server; the lowest is used first. */
  priorities: number[];
  preset?: 'default' | 'paper';
  prefer?: 'quality' | 'cost';
  /** In [0, 1), for jitter. */
  random: () => number;
}

/** Who fetches which bytes. Events go in with the time and commands come out; it has no I/O and no timer. */
export class Scheduler {
  /** Every server that there has been, by index. */
  readonly servers: Server[];
  readonly downloads = new Map<number, Download>();
  private readonly ledger: Ledger;
  private readonly policy: Policy;
  private tickedAtMs = 0;
  /** The number of ticks in a row that came late. One is a page that stood still; more are a background tab. */
  private lateTicks = 0;
  private known: { spanMs: number; capacity: Capacity } | undefined;

  constructor({ priorities, preset, prefer, random }: SchedulerOptions) {
    this.servers = priorities.map((priority, index) => new Server(index, priority));
    this.ledger = new Ledger([...this.servers], random, (transfer) => this.policy.settle(transfer));
    this.policy =
      preset === 'paper' ? new PaperPolicy(this.ledger) : new DeadlinePolicy(this.ledger, prefer === 'cost');
  }

  /** The servers in use. */
  get ranked(): readonly Server[] {
    return this.ledger.servers;
  }

  get idle(): boolean {
    return this.downloads.size === 0 && this.ledger.transfers.size === 0;
  }

  capacity(spanMs: number): Capacity {
    // Players ask many times a second, mostly while nothing is happening.
    if (this.known?.spanMs !== spanMs) this.known = { spanMs, capacity: this.policy.capacity(spanMs) };
    return this.known.capacity;
  }

  handle(nowMs: number, event: SchedulerEvent): Command[] {
    const { ledger } = this;
    // After the page has stood still, its timers run before the bytes that came meanwhile are handed over.
    if (event.type === 'tick')
      this.lateTicks = nowMs - this.tickedAtMs > 2 * LONGEST_STEP_MS ? this.lateTicks + 1 : 0;
    const early = event.type === 'tick' && this.lateTicks === 1;
    if (event.type === 'tick' || this.idle) this.tickedAtMs = nowMs;
    this.advance(nowMs);
    if (!early && this.apply(event)) {
      for (const download of this.downloads.values()) this.review(download);
      this.policy.assign([...this.downloads.values()].sort((a, b) => a.deadlineMs - b.deadlineMs));
    }
    this.known = undefined;
    return ledger.commands.splice(0);
  }

  private advance(nowMs: number): void {
    const { ledger } = this;
    const elapsedMs = nowMs - ledger.nowMs;
    ledger.nowMs = nowMs;
    if (elapsedMs <= 0) return;
    const isThrottled = this.lateTicks > 0 && elapsedMs <= THROTTLED_STEP_MS;
    for (const transfer of ledger.transfers.values())
      transfer.quietMs += isThrottled ? elapsedMs : Math.min(elapsedMs, LONGEST_STEP_MS);
    const sending = elapsedMs < ASLEEP_MS ? this.servers.filter((server) => server.sending) : [];
    for (const server of sending) server.meter.addTime(elapsedMs);
    this.policy.advance(elapsedMs, sending);
    for (const server of ledger.servers) {
      server.ranges.age(nowMs);
      if ((server.down || server.slow) && elapsedMs < PAUSED_MS && this.fallsShort(server))
        server.shortMs += elapsedMs;
    }
  }

  private fallsShort(server: Server): boolean {
    if (server.down)
      return !this.ranked.some((other) => other.priority < server.priority && !other.down && !other.slow);
    return server.sending && !this.capacity(1000).lineFull;
  }

  private rank(priorities: (number | undefined)[]): void {
    const { ledger, servers } = this;
    ledger.servers = priorities.flatMap((priority, index) => {
      if (priority === undefined) return [];
      const server = (servers[index] ??= new Server(index, priority));
      server.priority = priority;
      return server;
    });
    for (const transfer of ledger.transfers.values())
      if (!ledger.servers.includes(transfer.server)) ledger.abort(transfer);
    this.policy.rerank();
  }

  /** Returns whether the assignment needs another look. Most chunks do not. */
  private apply(event: SchedulerEvent): boolean {
    const { ledger, downloads } = this;
    if (event.type === 'tick') {
      for (const transfer of ledger.transfers.values()) if (this.isTimedOut(transfer)) ledger.stop(transfer);
    } else if (event.type === 'want') {
      const download = new Download(event.download, event.want, ledger.nowMs);
      download.whole ||= ledger.servers.every(({ ranges }) => !ranges.usable);
      downloads.set(download.id, download);
    } else if (event.type === 'deadline') {
      const download = downloads.get(event.download);
      if (download) download.deadlineMs = event.deadlineMs;
      return false;
    } else if (event.type === 'rank') {
      this.rank(event.priorities);
    } else if (event.type === 'pardon') {
      this.servers[event.server]!.pardon();
      for (const download of downloads.values()) download.failures[event.server] = undefined;
    } else if (event.type === 'cancel') {
      this.drop(event.download);
    } else if (event.type === 'acquit') {
      for (const transfer of ledger.transfers.values())
        if (transfer.download.id === event.download) ledger.abort(transfer);
      downloads.delete(event.download);
      for (const server of this.servers) server?.acquit(event.download);
    } else {
      // News of a transfer may cross the command that aborted it.
      const transfer = ledger.transfers.get(event.transfer);
      if (!transfer) return false;
      if (event.type === 'heard') {
        transfer.quietMs = 0;
        transfer.startedAtMs = ledger.nowMs;
        transfer.server.rememberedDown = false;
      } else if (event.type === 'response') {
        onResponse(ledger, transfer, event);
      } else if (event.type === 'ended') {
        const file = onEnded(ledger, transfer, event.failure);
        if (file) this.complete(transfer.download, file);
      } else {
        onBytes(ledger, transfer, event.count);
        if (!transfer.trimmed || transfer.position < transfer.end) return false;
        ledger.commands.push({ type: 'abort', transfer: transfer.id });
        const file = onEnded(ledger, transfer);
        if (file) this.complete(transfer.download, file);
      }
    }
    return true;
  }

  private isTimedOut(transfer: Transfer): boolean {
    const { download, server, probe, quietMs } = transfer;
    // Each failure on this file allows longer, so that a server which is only very late gets through.
    const stretch = Math.min(2, 1 + (download.failures[server.index]?.count ?? 0) / 2);
    const limitMs = probe ? PROBE_TIMEOUT_MS : TIMEOUT_MS * stretch + (download.want.pacedMs ?? 0);
    return quietMs > limitMs && isSilent(transfer, this.ledger.nowMs) && !this.isAwaited(transfer);
  }

  /** Slow is not dead: the player alone would still be waiting for this request, and nothing better exists. */
  private isAwaited(transfer: Transfer): boolean {
    const { download, quietMs, answered } = transfer;
    const best = download.transfers.find((other) => other.answered) ?? download.transfers[0];
    // A body that stalls can be taken up where it stopped, unless it must be one response.
    return transfer === best && quietMs <= (download.want.firstByteMs ?? 0) && (!answered || download.whole);
  }

  /** Ends a download that is whole or has no hope. */
  private review(download: Download): void {
    const { ledger } = this;
    // A response that has run its full length is about to end by itself, which keeps its connection open.
    const ending = (transfer: Transfer): boolean => transfer.answered && transfer.position >= transfer.end;
    const isIn = !download.whole && download.end < Infinity && download.receivedBytes >= download.sizeBytes;
    if (isIn && download.sources.length && !download.transfers.some(ending)) {
      return this.complete(download, download.pieces());
    }

    const { nowMs } = ledger;
    if (download.failures.length === 0 && !download.want.giveUpAfterMs) return;
    const servers = ledger.servers.filter((server) => download.mayAsk(server));
    const records = servers.map((server) => download.failures[server.index]);
    const refusals = records.filter((record) => record && isRefusal(record.failure)).length;
    const triedOut = servers.every(
      (server, place) => download.isRefusedBy(server, nowMs) || (records[place]?.count ?? 0) >= TRIES,
    );
    // A server that is merely unavailable may have the file, so it is waited for until the picture stops.
    const missing = refusals > 0 && (refusals === servers.length || nowMs >= download.deadlineMs);
    const isOverdue = nowMs - download.startedAtMs > (download.want.giveUpAfterMs ?? Infinity);
    // A retry is not waited for, or a server that hangs would put the end off for ever.
    const hasHope = download.transfers.some(
      (transfer) =>
        transfer.answered || (this.isAwaited(transfer) && !download.failures[transfer.server.index]),
    );
    if (
      (triedOut && missing && !download.transfers.some(({ answered }) => answered)) ||
      (isOverdue && !hasHope)
    ) {
      this.drop(download.id);
      const failures = download.failures.map((record) => record?.failure);
      ledger.commands.push({ type: 'fail', download: download.id, failures });
    } else if (
      !download.inOutage &&
      records.length > 0 &&
      records.every(Boolean) &&
      servers.every((server) => server.down)
    ) {
      download.inOutage = true;
      ledger.commands.push({ type: 'outage', download: download.id });
    }
  }

  private complete(download: Download, pieces: Piece[]): void {
    const { ledger } = this;
    const sources = download.sources.filter(({ id }) => pieces.some((piece) => piece.transfer === id));
    const reason = download.want.check?.(
      pieces,
      sources.every((source) => source.end < Infinity),
    );
    if (reason) {
      // Of joined bytes, there is no telling whose are wrong until each server has given the whole file.
      const [source, other] = sources;
      const tries = 1 + (download.failures[source?.server.index ?? -1]?.count ?? 0);
      if (source && !other) ledger.blame(source, { kind: tries < TRIES ? 'unavailable' : 'refused', reason });
      forbidJoining(ledger, download);
      return;
    }
    for (const transfer of download.transfers) dismiss(ledger, transfer);
    this.downloads.delete(download.id);
    ledger.commands.push({ type: 'complete', download: download.id, pieces });
  }

  private drop(id: number): void {
    for (const transfer of this.ledger.transfers.values()) {
      if (transfer.download.id === id) this.ledger.stop(transfer);
    }
    this.downloads.delete(id);
  }
}
