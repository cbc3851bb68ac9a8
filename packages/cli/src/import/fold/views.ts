import { ROLES, VISIT_GAP_SECONDS } from '../lines/runs.js';
import type { Catalogue, Placement, Title } from './catalogue.js';
import { trackOf } from './guess-titles.js';
import type { Asset, StoredRun } from './store.js';
import { Visit } from './visit.js';

/** One title through one CDN to one area. */
export interface Traffic {
  title: Title;
  outlet: number;
  /** A view that drew on several CDNs is shared among them. */
  views: number;
  requests: number;
  bytes: number;
}

interface Row extends Pick<Traffic, 'requests' | 'bytes'> {
  byEntries: number;
  byPresence: number;
}

/** Which way of counting suits a title shows only at the end, so both are kept. */
interface Tally {
  rows: Map<number, Row>;
  visits: number;
  visitsWithEntry: number;
  sharedVisits: number;
  /** Over the visits that show how many players they had. */
  entries: number;
  players: number;
}

/** An entry that each player fetches more often than this is being refreshed. */
const MAX_ENTRIES_A_PLAYER = 2.5;
/** How many of the titles that a viewer opened last are thought of for a segment that several share. */
const RECENT_TITLES = 16;

/** Counts views, from runs in order of viewer and time. */
export class ViewCounter {
  private readonly tallies = new Map<Title, Tally>();
  private readonly places: (Placement | undefined)[];
  private readonly tracks: number[];
  private viewer = -1;
  private readonly visits = new Map<Title, Visit>();
  /** The streams whose entries the viewer fetched, the latest first. */
  private opened: Title[] = [];

  constructor(
    assets: Asset[],
    catalogue: Catalogue,
    /** The logs hold only some of each view's lines. */
    private readonly isSampled: (outlet: number) => boolean,
  ) {
    this.places = assets.map((asset) => catalogue.get(asset));
    const ids = new Map<string, number>();
    this.tracks = assets.map(({ path, id }) => {
      const track = trackOf(path);
      return ids.get(track) ?? (ids.set(track, id), id);
    });
  }

  add(run: StoredRun): void {
    const place = this.places[run.asset];
    if (!place) return;
    if (run.viewer !== this.viewer) this.nextViewer(run.viewer);
    const title = this.titleFor(run, place);
    let visit = this.visits.get(title);
    if (!visit || run.first > visit.last + VISIT_GAP_SECONDS) {
      if (visit) this.close(visit);
      this.visits.set(title, (visit = new Visit(title, run.viewer, !visit)));
    }
    visit.add(run, place.part, this.tracks[run.asset]!);
    if (
      place.part === 'entry' &&
      run.role === ROLES.start &&
      title.kind === 'stream' &&
      this.opened[0] !== title
    ) {
      this.opened = [title, ...this.opened.filter((each) => each !== title)].slice(0, RECENT_TITLES);
    }
  }

  /** `blurred` are the titles whose views cannot be told apart well, because most addresses are masked. */
  finish(): { traffic: Traffic[]; blurred: Title[] } {
    this.nextViewer(-1);
    const traffic: Traffic[] = [];
    const blurred: Title[] = [];
    for (const [title, tally] of this.tallies) {
      const isRefreshed = !title.hasRenditions && tally.entries > MAX_ENTRIES_A_PLAYER * tally.players;
      const lacksEntries = tally.visitsWithEntry < tally.visits / 2;
      if ((isRefreshed || lacksEntries) && tally.sharedVisits > tally.visits / 2) blurred.push(title);
      const rows = [...tally.rows].map(([outlet, { requests, bytes, byEntries, byPresence }]) => {
        // In a sample most visits lack their entry by chance.
        const isByPresence =
          isRefreshed || (this.isSampled(outlet) ? tally.visitsWithEntry === 0 : lacksEntries);
        return { title, outlet, requests, bytes, views: isByPresence ? byPresence : byEntries };
      });
      // Bytes need a view to hang on, even if it began before the logs or at another address.
      const [views, bytes] = rows.reduce(([v, b], row) => [v! + row.views, b! + row.bytes], [0, 0]);
      for (const row of rows) row.views ||= Math.min(1, (row.bytes / bytes!) * (views! || 1)) || 0;
      for (const row of rows) traffic.push(row);
    }
    return { traffic, blurred };
  }

  private titleFor(run: StoredRun, { part, titles }: Placement): Title {
    if (part === 'entry') return titles[0]!;
    for (const title of this.opened) {
      if (titles.includes(title)) return title;
      // A title with no segments under its own name has them somewhere: whatever its viewers go on to fetch.
      const visit = this.visits.get(title)!;
      const isFree = titles[0]!.kind === 'headless' || !visit.isShared;
      if (!title.hasMedia && isFree && run.first <= visit.last + VISIT_GAP_SECONDS) return title;
    }
    return titles[0]!;
  }

  private nextViewer(viewer: number): void {
    for (const visit of this.visits.values()) this.close(visit);
    this.visits.clear();
    this.opened = [];
    this.viewer = viewer;
  }

  private close(visit: Visit): void {
    let tally = this.tallies.get(visit.title);
    if (!tally) {
      tally = { rows: new Map(), visits: 0, visitsWithEntry: 0, sharedVisits: 0, entries: 0, players: 0 };
      this.tallies.set(visit.title, tally);
    }
    const byEntries = visit.viewsByEntries([...visit.byOutlet.keys()].some(this.isSampled));
    const byPresence = visit.viewsByPresence();
    if (byPresence > 0) {
      tally.visits++;
      tally.visitsWithEntry += Number(visit.entries > 0);
      tally.sharedVisits += Number(visit.isShared);
    }
    const players = visit.mostPlayers || Number(visit.hasMedia && !visit.isShared);
    if (players > 0 && visit.title.kind === 'stream') {
      tally.entries += visit.entries;
      tally.players += players;
    }
    // One view is shared by its bytes. Several are most likely each on the CDN that gave its entry.
    const measure = byEntries > 1 ? 'entries' : 'bytes';
    let total = 0;
    for (const carried of visit.byOutlet.values()) total += carried[measure];
    for (const [outlet, carried] of visit.byOutlet) {
      let row = tally.rows.get(outlet);
      if (!row) tally.rows.set(outlet, (row = { requests: 0, bytes: 0, byEntries: 0, byPresence: 0 }));
      const share = total > 0 ? carried[measure] / total : 1 / visit.byOutlet.size;
      row.requests += carried.requests;
      row.bytes += carried.bytes;
      row.byEntries += share * byEntries;
      row.byPresence += share * byPresence;
    }
  }
}
