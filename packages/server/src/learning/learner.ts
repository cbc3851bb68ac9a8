import { areaFallbacks, fellShort, isPlaceholder, type ReportRecord } from '@multihome/manifest';
import { Revision, type Place } from './revision.js';
import { lookUp, measuredAtMs, placeKey, rowKey, type Measurement, type Rows } from './rows.js';
import { Tally } from './tally.js';

export const DEFAULT_HALF_LIFE_DAYS = 7;
const DAY_MS = 86_400_000;
const MAX_TALLIES = 50_000;

interface DatedPlace extends Place {
  /** The prior has the reports up to this time in it already. */
  countedUpToMs: number;
}

/** Turns reports into success shares. Its memory depends on the CDNs, areas and profiles, not on the reports. */
export class Learner {
  /** Whether reports were left out because there were too many CDNs, areas and profiles. */
  overflowed = false;
  /** Whether views without a profile met figures that differ by profile. */
  lackedProfiles = false;
  private readonly prior: Rows;
  private readonly priorAreas: Set<string>;
  private readonly profiles: Set<string>;
  private readonly places = new Map<string, DatedPlace>();
  private tallies = 0;

  /** Senders choose the profile that they name, so only these and the prior's are told apart. */
  constructor(
    prior: readonly Measurement[] = [],
    profiles: readonly string[] = [],
    private readonly halfLifeDays = DEFAULT_HALF_LIFE_DAYS,
  ) {
    this.prior = new Map(prior.map((row) => [rowKey(row.cdn, row.area, row.profile), row]));
    this.priorAreas = new Set(prior.map(({ area }) => area));
    this.profiles = new Set(['*', ...profiles, ...prior.map(({ profile }) => profile)]);
  }

  /** Says whether the report was taken in, or why not. */
  add(record: ReportRecord): 'taken' | 'placeless' | 'counted' {
    const { area, profile = '*', group, freezes, cdns, weight = 1 } = record;
    if (area === '*' || (isPlaceholder(area) && !this.priorAreas.has(area))) return 'placeless';
    const atMs = Date.parse(record.time);
    // `US-CA` speaks for `US` too. Nobody speaks for `*`, which stands for areas that have no figure.
    const areas = areaFallbacks(area).slice(0, -1);
    const [first] = cdns;
    const isRescue = first !== undefined && (first.earlier === 'short' || fellShort(first, freezes));
    let isTaken = cdns.length === 0;
    for (const entry of cdns) {
      const isNew = !entry.earlier;
      const turnedShort = entry.earlier !== 'short' && fellShort(entry, freezes);
      for (const code of areas) {
        const place = this.placeFor(entry.cdn, code);
        if (place && atMs <= place.countedUpToMs) continue;
        isTaken = true;
        if (!place) continue;
        const tallies = isRescue && entry !== first ? place.rescued : place.chosen;
        const tally = this.tallyIn(tallies, this.profiles.has(profile) ? profile : '*');
        tally?.add(group, atMs, weight, isNew, turnedShort);
      }
    }
    return isTaken ? 'taken' : 'counted';
  }

  /** The prior's rows in their order, revised, and then the new ones. */
  rows(): Measurement[] {
    const rows = new Map(this.prior);
    // Sorted, so that an area comes before its parts and the log's order does not matter.
    for (const key of [...this.places.keys()].sort()) {
      const place = this.places.get(key)!;
      const { cdn, area } = place;
      const revision = new Revision(place, [...this.profiles], this.prior, rows);
      this.lackedProfiles ||= revision.lackedProfiles;
      for (const [profile, { success, measuredAt, provisionalViews }] of revision.figures()) {
        const current = lookUp(rows, cdn, area, profile);
        if (success === current?.success && measuredAt === current.measuredAt) continue;
        const own = rowKey(cdn, area, profile);
        rows.set(own, {
          cdn: rows.get(own)?.cdn ?? cdn,
          area,
          profile,
          success,
          measuredAt,
          provisionalViews,
        });
      }
    }
    return [...rows.values()];
  }

  private placeFor(cdn: string, area: string): DatedPlace | undefined {
    const key = placeKey(cdn, area);
    if (!this.places.has(key) && this.hasRoom(this.places.size)) {
      const dates = [...this.profiles].map((profile) => measuredAtMs(lookUp(this.prior, cdn, area, profile)));
      this.places.set(key, {
        cdn,
        area,
        countedUpToMs: Math.max(...dates),
        chosen: new Map(),
        rescued: new Map(),
      });
    }
    return this.places.get(key);
  }

  private tallyIn(tallies: Map<string, Tally>, profile: string): Tally | undefined {
    if (!tallies.has(profile) && this.hasRoom(this.tallies)) {
      this.tallies++;
      tallies.set(profile, new Tally(this.halfLifeDays * DAY_MS));
    }
    return tallies.get(profile);
  }

  private hasRoom(count: number): boolean {
    this.overflowed ||= count >= MAX_TALLIES;
    return count < MAX_TALLIES;
  }
}
