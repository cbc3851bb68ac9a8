import { SENDER_GROUPS } from '@multihome/manifest';
import type { Log, Settings } from './options.js';

/** A vote counts for four of a player's reporting periods. */
const VOTE_MS = 120_000;
/** Shares of failing votes. Between the two, nothing changes. */
const DEMOTE_SHARE = 0.4;
const RESTORE_SHARE = 0.2;
/** Of the viewers, those who try a demoted CDN once its hold is over. Nobody would report on it otherwise. */
const TRIAL_SHARE = 0.05;
/** Each relapse doubles the hold, this many times at most. */
const MAX_DOUBLINGS = 4;
/** In holds: a demotion that no quorum confirms lapses, and a relapse is forgiven. */
const LAPSE_HOLDS = 10;
/** Each takes 2 KB. */
const MAX_CELLS = 10_000;

/** One CDN in one zone. */
interface Cell {
  zone: string;
  cdn: string;
  /** For each group of senders, the time of its latest vote, negative if the CDN fell short. */
  votes: Float64Array;
  votedAtMs: number;
  demoted: boolean;
  changedAtMs: number;
  /** When a quorum last found it failing. */
  failingAtMs: number;
  holdMs: number;
}

/** Demotes a CDN where its viewers say that it is failing. A group has one vote, however much it sends. */
export class Health {
  private readonly cells = new Map<string, Cell>();
  private readonly demotedByZone = new Map<string, Cell[]>();
  private sweptAtMs = 0;

  constructor(
    private readonly settings: Pick<Settings, 'quorum' | 'holdSeconds' | 'now'>,
    private readonly log: Log,
  ) {}

  vote(zone: string, cdn: string, group: number, short: boolean): void {
    const { quorum, now } = this.settings;
    const nowMs = now();
    const cell = quorum > 0 && this.cellFor(zone, cdn, nowMs);
    if (!cell) return;
    cell.votes[group] = short ? -nowMs : nowMs;
    cell.votedAtMs = nowMs;
    let [failing, fine] = [0, 0];
    for (const vote of cell.votes) {
      if (vote === 0 || Math.abs(vote) <= nowMs - VOTE_MS) continue;
      if (vote < 0) failing++;
      else fine++;
    }
    const share = failing / (failing + fine);
    if (failing >= quorum && share >= DEMOTE_SHARE) {
      cell.failingAtMs = nowMs;
      if (!cell.demoted) this.change(cell, nowMs, { failing, fine });
    } else if (cell.demoted && fine >= quorum && share <= RESTORE_SHARE) {
      if (nowMs - cell.changedAtMs >= cell.holdMs) this.change(cell, nowMs, { failing, fine });
    }
  }

  /**
   * Moves demoted CDNs to the end, where they still serve as backups.
   *
   * @param trialPoint From 0 up to 1, for a viewer who may take part in a trial.
   */
  reorder(cdns: string[], zone: string, trialPoint?: () => number): string[] {
    const cells = this.demotedByZone.get(zone);
    if (!cells) return cdns;
    const nowMs = this.settings.now();
    const onTrial = (cell: Cell): boolean =>
      nowMs - cell.changedAtMs >= cell.holdMs && (trialPoint?.() ?? 1) < TRIAL_SHARE;
    const last = cells
      .filter((cell) => this.staysDemoted(cell, nowMs) && !onTrial(cell))
      .map(({ cdn }) => cdn);
    return [...cdns.filter((cdn) => !last.includes(cdn)), ...cdns.filter((cdn) => last.includes(cdn))];
  }

  demotions(): { zone: string; cdn: string }[] {
    const nowMs = this.settings.now();
    return [...this.demotedByZone.values()].flat().filter((cell) => this.staysDemoted(cell, nowMs));
  }

  private staysDemoted(cell: Cell, nowMs: number): boolean {
    if (cell.demoted && nowMs - cell.failingAtMs >= LAPSE_HOLDS * cell.holdMs) {
      this.change(cell, nowMs, { lapsed: true });
    }
    return cell.demoted;
  }

  private change(cell: Cell, nowMs: number, reason: Record<string, unknown>): void {
    const { zone, cdn } = cell;
    cell.demoted = !cell.demoted;
    if (cell.demoted) {
      const leastMs = this.settings.holdSeconds * 1000;
      const relapsed = nowMs - cell.changedAtMs < LAPSE_HOLDS * cell.holdMs;
      cell.holdMs = relapsed ? Math.min(2 * cell.holdMs, leastMs * 2 ** MAX_DOUBLINGS) : leastMs;
    }
    cell.changedAtMs = nowMs;
    // The next change must rest on what viewers say from now on.
    cell.votes.fill(0);
    const demoted = (this.demotedByZone.get(zone) ?? []).filter((other) => other !== cell);
    if (cell.demoted) demoted.push(cell);
    if (demoted.length > 0) this.demotedByZone.set(zone, demoted);
    else this.demotedByZone.delete(zone);
    if (cell.demoted) this.log('warn', 'cdn-demoted', { cdn, area: zone, ...reason, holdMs: cell.holdMs });
    else this.log('info', 'cdn-restored', { cdn, area: zone, ...reason });
  }

  private cellFor(zone: string, cdn: string, nowMs: number): Cell | undefined {
    const key = `${zone}\n${cdn}`;
    let cell = this.cells.get(key);
    if (cell) return cell;
    if (nowMs - this.sweptAtMs >= VOTE_MS) this.sweep(nowMs);
    if (this.cells.size === MAX_CELLS) return undefined;
    const votes = new Float64Array(SENDER_GROUPS);
    cell = { zone, cdn, votes, votedAtMs: nowMs, demoted: false, changedAtMs: 0, failingAtMs: 0, holdMs: 0 };
    this.cells.set(key, cell);
    return cell;
  }

  private sweep(nowMs: number): void {
    this.sweptAtMs = nowMs;
    for (const [key, cell] of this.cells) {
      if (this.staysDemoted(cell, nowMs) || nowMs - cell.votedAtMs < VOTE_MS) continue;
      if (nowMs - cell.changedAtMs >= LAPSE_HOLDS * cell.holdMs) this.cells.delete(key);
    }
  }
}
