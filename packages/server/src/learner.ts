import { areaFallbacks, fellShort, SENDER_GROUPS, type ReportRecord } from '@multihome/manifest';

/** A row of `performance.csv`. */
export interface Measurement {
  cdn: string;
  area: string;
  profile: string;
  success: number;
}

/** An earlier figure weighs as much as this many views, so one view moves it by under 0.02. */
const PRIOR_VIEWS = 50;
/** With no earlier figure, the true share is above the one written 19 times in 20. */
const CONFIDENCE_Z = 1.645;
/** A new row would hide a broader one, which needs more than a stray sender's word. */
const MIN_VIEWS_TO_REFINE = 5;
/** Each takes 2 KB. */
const MAX_TALLIES = 50_000;

/** For each group of senders: its views, then those in which the CDN fell short. */
type Tally = Uint32Array;

interface Place {
  cdn: string;
  area: string;
  byProfile: Map<string, Tally>;
}

/** No group weighs more than twice the median group, or one view if that is more. */
function weigh(tallies: Tally[]): { views: number; good: number } {
  const groups = Array.from({ length: SENDER_GROUPS }, (_, group) => {
    const sum = (at: number): number => tallies.reduce((total, tally) => total + tally[2 * group + at]!, 0);
    // A view's first report may be lost, or be in the log before this one.
    return { views: Math.max(sum(0), sum(1)), short: sum(1) };
  }).sort((a, b) => a.views - b.views);
  const most = Math.max(1, 2 * groups[SENDER_GROUPS / 2]!.views);
  const total = { views: 0, good: 0 };
  for (const { views, short } of groups.filter((group) => group.views > 0)) {
    total.views += Math.min(views, most);
    total.good += Math.min(views, most) * (1 - short / views);
  }
  return total;
}

/** The lower end of Wilson's score interval. */
function lowerBound(good: number, views: number): number {
  const square = CONFIDENCE_Z ** 2;
  const margin = CONFIDENCE_Z * Math.sqrt(Math.max(0, good * (1 - good / views)) + square / 4);
  return Math.max(0, (good + square / 2 - margin) / (views + square));
}

const placeKey = (cdn: string, area: string): string => `${cdn.toLowerCase()}\n${area}`;
const rowKey = (cdn: string, area: string, profile: string): string => `${placeKey(cdn, area)}\n${profile}`;

/** The figure that the optimizer would use. */
function lookUp(
  rows: Map<string, Measurement>,
  cdn: string,
  area: string,
  profile: string,
): number | undefined {
  for (const code of areaFallbacks(area)) {
    const row = rows.get(rowKey(cdn, code, profile)) ?? rows.get(rowKey(cdn, code, '*'));
    if (row) return row.success;
  }
  return undefined;
}

/** Turns reports into success shares. Its memory depends on the CDNs, areas and profiles, not on the reports. */
export class Learner {
  /** Whether reports were left out because there were too many CDNs, areas and profiles. */
  overflowed = false;
  private readonly prior: Map<string, Measurement>;
  private readonly profiles: Set<string>;
  private readonly places = new Map<string, Place>();
  private tallies = 0;

  /** Senders choose the profile that they name, so only these and the prior's are told apart. */
  constructor(prior: readonly Measurement[] = [], profiles: readonly string[] = []) {
    this.prior = new Map(prior.map((row) => [rowKey(row.cdn, row.area, row.profile), row]));
    this.profiles = new Set(['*', ...profiles, ...prior.map(({ profile }) => profile)]);
  }

  add({ area, profile = '*', group, freezes, cdns }: ReportRecord): void {
    // `US-CA` speaks for `US` too. Nobody speaks for `*`, which stands for areas that have no figure.
    const areas = areaFallbacks(area).slice(0, -1);
    for (const entry of cdns) {
      const isNew = !entry.earlier;
      const turnedShort = entry.earlier !== 'short' && fellShort(entry, freezes);
      if (!isNew && !turnedShort) continue;
      for (const code of areas) {
        const tally = this.tallyFor(entry.cdn, code, this.profiles.has(profile) ? profile : '*');
        if (tally && isNew) tally[2 * group]!++;
        if (tally && turnedShort) tally[2 * group + 1]!++;
      }
    }
  }

  /** The prior's rows in their order, revised, and then the new ones. */
  rows(): Measurement[] {
    const rows = new Map(this.prior);
    // Sorted, so that an area comes before its parts and the log's order does not matter.
    for (const key of [...this.places.keys()].sort()) {
      const place = this.places.get(key)!;
      const { cdn, area } = place;
      const figures = [...this.profiles].map((profile) => ({
        profile,
        success: this.revise(place, profile, rows),
      }));
      // `*` is first. A new row for it hides the broader areas' rows, which are then repeated beside it.
      for (const { profile, success } of figures) {
        if (success === undefined || success === lookUp(rows, cdn, area, profile)) continue;
        const own = rowKey(cdn, area, profile);
        rows.set(own, { cdn: rows.get(own)?.cdn ?? cdn, area, profile, success });
      }
    }
    return [...rows.values()];
  }

  private revise(
    { cdn, area, byProfile }: Place,
    profile: string,
    rows: Map<string, Measurement>,
  ): number | undefined {
    const current = lookUp(rows, cdn, area, profile);
    const hasRow = this.prior.has(rowKey(cdn, area, profile));
    // Where each profile has its figure, one for `*` from these few views alone would only mislead.
    const hasOthers = (): boolean =>
      [...this.profiles].some((name) => lookUp(this.prior, cdn, area, name) !== undefined);
    if (profile === '*' && current === undefined && hasOthers()) return undefined;
    // A view of no stated profile may have been of any.
    const names = profile === '*' && hasRow ? [...byProfile.keys()] : [...new Set([profile, '*'])];
    const { views, good } = weigh(names.flatMap((name) => byProfile.get(name) ?? []));
    if (views < (hasRow || current === undefined ? 1 : MIN_VIEWS_TO_REFINE)) return current;
    const earlier = lookUp(this.prior, cdn, area, profile) ?? current;
    const share =
      earlier === undefined
        ? lowerBound(good, views)
        : (good + PRIOR_VIEWS * earlier) / (views + PRIOR_VIEWS);
    return Number(share.toFixed(4));
  }

  private tallyFor(cdn: string, area: string, profile: string): Tally | undefined {
    const key = placeKey(cdn, area);
    const place = this.places.get(key) ?? { cdn, area, byProfile: new Map<string, Tally>() };
    let tally = place.byProfile.get(profile);
    if (tally) return tally;
    this.overflowed ||= this.tallies === MAX_TALLIES;
    if (this.overflowed) return undefined;
    this.tallies++;
    place.byProfile.set(profile, (tally = new Uint32Array(2 * SENDER_GROUPS)));
    this.places.set(key, place);
    return tally;
  }
}
