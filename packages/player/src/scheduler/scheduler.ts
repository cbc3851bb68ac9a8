import { isSilent } from './budget.js';
import { DeadlinePolicy } from './deadline-policy.js';
import { Download, type Transfer } from './download.js';
import { Ledger } from './ledger.js';
import { PaperPolicy } from './paper-policy.js';
import type { Capacity, Policy } from './policy.js';
import { dismiss, onBytes, onEnded, onResponse } from './progress.js';
import type { Command, Piece, SchedulerEvent } from './protocol.js';
import { Server } from './server.js';

/** How often to send `tick` while the scheduler is not idle. */
export const TICK_MS = 100;
/** A longer gap between events is a busy, throttled or sleeping page, and no server is to blame for it. */
const LONGEST_STEP_MS = 250;
/** Bytes that arrive after a gap this long were not all sent during it. */
const ASLEEP_MS = 2000;
/** A request that has brought nothing for this long is made afresh, even if no other server can take it. */
const TIMEOUT_MS = 5000;
const PROBE_TIMEOUT_MS = 2500;
/** Failures of one server on one file after which a download that may give up counts it out. */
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
  readonly servers: readonly Server[];
  readonly downloads = new Map<number, Download>();
  private readonly ledger: Ledger;
  private readonly policy: Policy;

  constructor({ priorities, preset, prefer, random }: SchedulerOptions) {
    this.servers = priorities.map((priority, index) => new Server(index, priority));
    this.ledger = new Ledger(this.servers, random, (transfer) => this.policy.settle(transfer));
    this.policy =
      preset === 'paper' ? new PaperPolicy(this.ledger) : new DeadlinePolicy(this.ledger, prefer === 'cost');
  }

  get idle(): boolean {
    return this.downloads.size === 0 && this.ledger.transfers.size === 0;
  }

  capacity(spanMs: number): Capacity {
    return this.policy.capacity(spanMs);
  }

  handle(nowMs: number, event: SchedulerEvent): Command[] {
    const { ledger } = this;
    this.advance(nowMs);
    if (this.apply(event)) {
      for (const download of this.downloads.values()) this.review(download);
      this.policy.assign([...this.downloads.values()].sort((a, b) => a.deadlineMs - b.deadlineMs));
    }
    return ledger.commands.splice(0);
  }

  private advance(nowMs: number): void {
    const { ledger } = this;
    const elapsedMs = nowMs - ledger.nowMs;
    ledger.nowMs = nowMs;
    if (elapsedMs <= 0) return;
    for (const transfer of ledger.transfers.values())
      transfer.quietMs += Math.min(elapsedMs, LONGEST_STEP_MS);
    const sending = elapsedMs < ASLEEP_MS ? this.servers.filter((server) => server.sending) : [];
    for (const server of sending) server.meter.addTime(elapsedMs);
    this.policy.advance(elapsedMs, sending);
  }

  /** Returns whether the assignment needs another look. Most chunks do not. */
  private apply(event: SchedulerEvent): boolean {
    const { ledger, downloads } = this;
    if (event.type === 'tick') {
      for (const transfer of ledger.transfers.values()) if (this.isTimedOut(transfer)) ledger.stop(transfer);
    } else if (event.type === 'want') {
      downloads.set(event.download, new Download(event.download, event.want, ledger.nowMs));
    } else if (event.type === 'deadline') {
      const download = downloads.get(event.download);
      if (download) download.deadlineMs = event.deadlineMs;
      return false;
    } else if (event.type === 'cancel') {
      this.drop(event.download);
    } else {
      // News of a transfer may cross the command that aborted it.
      const transfer = ledger.transfers.get(event.transfer);
      if (!transfer) return false;
      if (event.type === 'response') {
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
    return quietMs > limitMs && isSilent(transfer, this.ledger.nowMs);
  }

  /** Ends a download that is whole or has no hope. */
  private review(download: Download): void {
    const { ledger } = this;
    // A response that has run its full length is about to end by itself, which keeps its connection open.
    const ending = download.transfers.some(
      (transfer) => transfer.answered && transfer.position >= transfer.end,
    );
    if (!download.whole && download.sources.length && !ending && download.missing().length === 0) {
      return this.complete(download, download.pieces());
    }

    const records = this.servers.map((server) => download.failures[server.index]);
    const refusals = records.filter((record) => record?.failure.kind === 'refused').length;
    const triedOut = this.servers.every(
      (server) => download.isRefusedBy(server, ledger.nowMs) || (records[server.index]?.count ?? 0) >= TRIES,
    );
    const { giveUpAfterMs } = download.want;
    const hopeless =
      (triedOut && (refusals === records.length || giveUpAfterMs !== undefined)) ||
      (triedOut && refusals > 0 && ledger.nowMs >= download.deadlineMs) ||
      ledger.nowMs - download.startedAtMs > (giveUpAfterMs ?? Infinity);
    if (hopeless) {
      this.drop(download.id);
      ledger.commands.push({
        type: 'fail',
        download: download.id,
        failures: records.map((record) => record?.failure),
      });
    } else if (!download.inOutage && records.every(Boolean) && this.servers.every((server) => server.down)) {
      download.inOutage = true;
      ledger.commands.push({ type: 'outage', download: download.id });
    }
  }

  private complete(download: Download, pieces: Piece[]): void {
    for (const transfer of download.transfers) dismiss(this.ledger, transfer);
    this.downloads.delete(download.id);
    this.ledger.commands.push({ type: 'complete', download: download.id, pieces });
  }

  private drop(id: number): void {
    for (const transfer of this.ledger.transfers.values()) {
      if (transfer.download.id === id) this.ledger.stop(transfer);
    }
    this.downloads.delete(id);
  }
}
