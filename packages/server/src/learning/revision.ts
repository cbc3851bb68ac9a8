import { estimate, PRIOR_VIEWS, shiftTogether, viewsOf, type Estimate } from './estimate.js';
import { lookUp, measuredAtMs, rowKey, type Figure, type Measurement, type Rows } from './rows.js';
import type { Tally, Weighed } from './tally.js';

/** One CDN in one area. Tallies are by profile, with `*` for views that named none. */
export interface Place {
  cdn: string;
  area: string;
  /** Views that were sent to it. */
  chosen: Map<string, Tally>;
  /** Views that turned to it because their first CDN fell short. */
  rescued: Map<string, Tally>;
}

/** A new row would hide a broader one, which needs more than a stray sender's word. */
const MIN_VIEWS_TO_REFINE = 5;

/** The new figures of one place. */
export class Revision {
  /** Whether views without a profile met figures that differ by profile. */
  lackedProfiles = false;
  private readonly revised = new Map<string, Figure>();
  private readonly weighed: Map<string, Weighed>;

  /**
   * @param profiles `*` first.
   * @param rows The prior, with the broader areas revised.
   */
  constructor(
    private readonly place: Place,
    private readonly profiles: string[],
    private readonly prior: Rows,
    private readonly rows: Rows,
  ) {
    this.weighed = new Map([...place.chosen].map(([profile, tally]) => [profile, tally.weigh()]));
    this.useUnnamed();
    for (const profile of profiles.slice(1)) this.useNamed(profile);
    for (const [profile, tally] of place.rescued) this.useRescues(profile, tally.weigh());
  }

  /** `*` is first. A row for it hides the broader areas' rows, so those that still hold are here too. */
  figures(): [profile: string, Figure][] {
    return this.profiles.flatMap((profile): [string, Figure][] => {
      const figure = this.revised.get(profile);
      if (figure) return [[profile, { ...figure, success: Number(figure.success.toFixed(4)) }]];
      const kept = this.current(profile);
      return kept && kept.profile !== '*' ? [[profile, kept]] : [];
    });
  }

  private useUnnamed(): void {
    const views = this.weighed.get('*');
    if (!views) return;
    const tally = this.place.chosen.get('*');
    // A profile that has only the figure of `*` goes on following it.
    const known = this.profiles.filter((profile) => this.earlier(profile)?.profile === profile);
    if (known.length <= 1) {
      const [profile = '*'] = known;
      if (this.isEnough(views, profile)) this.put(profile, estimate(views, this.start(profile)), tally);
      return;
    }
    const figures = known.map((profile) => this.earlier(profile)!.success);
    this.lackedProfiles = new Set(figures).size > 1;
    shiftTogether(views, figures).forEach((success, index) => {
      const profile = known[index]!;
      const { provisionalViews } = this.earlier(profile)!;
      if (this.isEnough(views, profile)) this.put(profile, { success, provisionalViews }, tally);
    });
  }

  private useNamed(profile: string): void {
    const views = this.weighed.get(profile);
    if (!views || !this.isEnough(views, profile)) return;
    const general = this.start(profile)?.profile === profile ? undefined : this.revised.get('*');
    const start = this.revised.get(profile) ?? general ?? this.start(profile);
    this.put(profile, estimate(views, start), this.place.chosen.get(profile));
  }

  /**
   * Viewers who need a backup have the worst lines, so what it does for them is only the least that it can do.
   * That takes no views or date into the figure, and so is the same however often it is read.
   */
  private useRescues(profile: string, views: Weighed): void {
    const chosen = this.weighed.get(profile);
    if (!this.isEnough(views, profile) || (chosen && viewsOf(chosen) >= PRIOR_VIEWS)) return;
    const figure = this.revised.get(profile) ?? this.current(profile) ?? this.revised.get('*');
    // Where each profile has its figure, one for `*` would only mislead.
    if (!figure && profile === '*' && this.profiles.some((each) => this.earlier(each))) return;
    const { success } = estimate(views);
    const provisionalViews = figure ? figure.provisionalViews : 1;
    if (!figure || success > figure.success) this.put(profile, { success, provisionalViews });
  }

  private put(profile: string, { success, provisionalViews }: Estimate, tally?: Tally): void {
    const before = this.revised.get(profile) ?? this.current(profile);
    const isNewer = tally !== undefined && tally.newestMs > measuredAtMs(before);
    const measuredAt = isNewer
      ? new Date(tally.newestMs).toISOString().replace('.000', '')
      : before?.measuredAt;
    this.revised.set(profile, { success, measuredAt, provisionalViews });
  }

  private isEnough(views: Weighed, profile: string): boolean {
    const { cdn, area } = this.place;
    const refines = this.current(profile) && !this.prior.has(rowKey(cdn, area, profile));
    return viewsOf(views) >= (refines ? MIN_VIEWS_TO_REFINE : 1);
  }

  /** A broader row of this run has these views in it already, so it is the start only if there is no other. */
  private start(profile: string): Measurement | undefined {
    return this.earlier(profile) ?? this.current(profile);
  }

  private earlier(profile: string): Measurement | undefined {
    return lookUp(this.prior, this.place.cdn, this.place.area, profile);
  }

  private current(profile: string): Measurement | undefined {
    return lookUp(this.rows, this.place.cdn, this.place.area, profile);
  }
}
