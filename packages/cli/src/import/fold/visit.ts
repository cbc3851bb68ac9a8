import { ROLES, START_GAP_SECONDS } from '../lines/runs.js';
import { isShared } from '../lines/viewer.js';
import type { Placement, Title } from './catalogue.js';
import type { StoredRun } from './store.js';

type Track = Pick<StoredRun, 'wholes' | 'low' | 'high' | 'lows'>;

/** Fetches of the entry, each soon after the last. */
type Burst = Pick<StoredRun, 'first' | 'last' | 'requests'>;

/** Some players ask for the entry twice as they start. */
const isOnePlayers = ({ first, last, requests }: Burst): boolean => requests <= 2 && last - first <= 1;

/** What went through one CDN to one area. */
export interface Carried {
  requests: number;
  bytes: number;
  entries: number;
}

/** Everything that one address and user agent fetched of one title, with no long pause. It may hold several views. */
export class Visit {
  readonly byOutlet = new Map<number, Carried>();
  last = 0;
  /** Fetches of the entry playlist, or of a file's beginning. */
  entries = 0;
  hasMedia = false;
  private hasPlaylist = false;
  /** By outlet. */
  private readonly bursts = new Map<number, Burst[]>();
  private downloads = 0;
  /** The numbered segments of each rendition. */
  private readonly tracks = new Map<number, Track>();

  constructor(
    readonly title: Title,
    private readonly viewer: number,
    /** The viewer has not been at this title before. */
    private readonly isFirst: boolean,
  ) {}

  add(run: StoredRun, part: Placement['part'], track: number): void {
    let carried = this.byOutlet.get(run.outlet);
    if (!carried) this.byOutlet.set(run.outlet, (carried = { requests: 0, bytes: 0, entries: 0 }));
    carried.requests += run.requests;
    carried.bytes += run.bytes;
    this.last = Math.max(this.last, run.last);
    if (run.role === ROLES.billed) return;

    this.hasPlaylist ||= part === 'playlist';
    this.hasMedia ||= part === 'media' || this.title.kind === 'file';
    if (part === 'media' && run.wholes > 0 && run.low >= 0) this.addSegments(run, track);
    if (part !== 'entry' || run.role !== ROLES.start) return;
    carried.entries += run.requests;
    this.entries += run.requests;
    this.downloads += run.wholes;
    const bursts = this.bursts.get(run.outlet) ?? [];
    this.bursts.set(run.outlet, bursts);
    const burst = bursts.at(-1);
    if (burst && run.first <= burst.last + START_GAP_SECONDS) {
      burst.last = Math.max(burst.last, run.last);
      burst.requests += run.requests;
    } else bursts.push({ first: run.first, last: run.last, requests: run.requests });
  }

  get isShared(): boolean {
    return isShared(this.viewer);
  }

  /** The most players that the segments can account for, or 0 if they have no numbers. Each may have its own rendition. */
  get mostPlayers(): number {
    let players = 0;
    for (const { wholes, low, high, lows } of this.tracks.values()) {
      players += Math.max(lows, Math.ceil(wholes / (high - low + 1)));
    }
    return players;
  }

  /** The views, if each fetches the entry when it starts. */
  viewsByEntries(isSampled: boolean): number {
    const { entries, mostPlayers } = this;
    const bursts = [...this.bursts.values()];
    if (isSampled) return entries;
    // With no entry, this is mostly the rest of a view, after a pause or a change of address.
    if (entries === 0)
      return Number(this.isFirst && (this.hasPlaylist || this.title.kind === 'file') && this.hasMedia);
    // Behind a masked address, entries that come close together may well be those of different viewers.
    // Otherwise, a player that turns to a second CDN fetches the entry there too, and is still one view.
    const starts = this.isShared
      ? bursts.flat().reduce((sum, burst) => sum + (isOnePlayers(burst) ? 1 : burst.requests), 0)
      : Math.max(...bursts.map((own) => own.length));
    if (this.title.kind === 'file') return Math.max(starts, this.downloads);
    // A player may fetch the entry twice, but only a second view fetches the segments again.
    if (mostPlayers > this.tracks.size) return Math.min(entries, Math.max(starts, mostPlayers));
    return this.isShared || mostPlayers === 0 ? starts : Math.min(starts, mostPlayers);
  }

  /** The views, if the entry says nothing: it is fetched all the time, as a live one is, or never. */
  viewsByPresence(): number {
    if (!this.hasMedia && !this.hasPlaylist && this.entries === 0) return 0;
    if (this.title.kind === 'file') return Math.max(1, this.viewsByEntries(false));
    let views = 1;
    for (const { wholes, low, high } of this.tracks.values()) {
      // A few segments come twice to one player, after a failure or a seek.
      views = Math.max(views, Math.ceil(wholes / (high - low + 1) - 0.25));
    }
    return views;
  }

  private addSegments({ wholes, low, high, lows }: Track, id: number): void {
    const track = this.tracks.get(id);
    if (!track) return void this.tracks.set(id, { wholes, low, high, lows });
    track.wholes += wholes;
    track.high = Math.max(track.high, high);
    if (low < track.low) [track.low, track.lows] = [low, lows];
    else if (low === track.low) track.lows += lows;
  }
}
