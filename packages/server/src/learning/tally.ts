import { SENDER_GROUPS } from '@multihome/manifest';

/** Views, and the share of them that were good. */
export interface Evidence {
  views: number;
  success: number;
}

/** A tally's views as two parts that add up to all of them. */
export interface Weighed {
  recent: Evidence;
  /** The views that have lost their weight to newer ones. */
  aged: Evidence;
}

/** What is kept for each group of senders. `MASS` counts a sampled view as all that it stands for. */
const [VIEWS, SHORT_VIEWS, MASS, SHORT_MASS, FRESH, SHORT_FRESH, FRESH_SQUARES] = [0, 1, 2, 3, 4, 5, 6];
const FIELDS = 7;

const median = (values: number[]): number => values.toSorted((a, b) => a - b)[values.length >> 1] ?? 0;

/** The views of one CDN in one area and profile, in any order of time. It takes 7 KB, however many they are. */
export class Tally {
  newestMs = -Infinity;
  private readonly sums = new Float32Array(FIELDS * SENDER_GROUPS);
  /** A view of this time has all its weight. It keeps within a half-life of the newest, so that nothing overflows. */
  private originMs = -Infinity;

  constructor(private readonly halfLifeMs: number) {}

  add(group: number, atMs: number, weight: number, isNew: boolean, turnedShort: boolean): void {
    this.newestMs = Math.max(this.newestMs, atMs);
    if (atMs - this.originMs > this.halfLifeMs) this.moveOrigin(atMs);
    const fresh = weight * 2 ** ((atMs - this.originMs) / this.halfLifeMs);
    const { sums } = this;
    const at = FIELDS * group;
    if (isNew) {
      sums[at + VIEWS]!++;
      sums[at + MASS]! += weight;
      sums[at + FRESH]! += fresh;
      sums[at + FRESH_SQUARES]! += fresh ** 2;
    }
    if (turnedShort) {
      sums[at + SHORT_VIEWS]!++;
      sums[at + SHORT_MASS]! += weight;
      sums[at + SHORT_FRESH]! += fresh;
    }
  }

  /** No group weighs more than twice the median group, or one view if that is more. */
  weigh(): Weighed {
    const groups = Array.from({ length: SENDER_GROUPS }, (_, group) => this.groupAt(group));
    const heard = groups.filter(({ views }) => views > 0);
    const oneView = median(heard.map(({ mass, views }) => mass / views));
    const mostMass = Math.max(oneView, 2 * median(groups.map(({ mass }) => mass)));
    const total = { views: 0, mass: 0, shortMass: 0, fresh: 0, shortFresh: 0, squares: 0 };
    for (const group of heard) {
      const kept = Math.min(1, mostMass / group.mass);
      // A group that is cut to less than a view has that one view's weight cut, and not its number of views.
      const views = Math.max(1, kept * group.views);
      total.views += views;
      total.mass += kept * group.mass;
      total.shortMass += kept * group.shortMass;
      total.fresh += kept * group.fresh;
      total.shortFresh += kept * group.shortFresh;
      total.squares += (kept ** 2 * group.squares * group.views) / views;
    }
    // Kish's effective size: a view that stands for a hundred is still one observation.
    const views = total.squares > 0 ? Math.min(total.views, total.fresh ** 2 / total.squares) : 0;
    const success = (short: number, all: number): number => (all > 0 ? Math.max(0, 1 - short / all) : 0);
    return {
      recent: { views, success: success(total.shortFresh, total.fresh) },
      aged: { views: total.views - views, success: success(total.shortMass, total.mass) },
    };
  }

  private groupAt(
    group: number,
  ): Record<'views' | 'mass' | 'shortMass' | 'fresh' | 'shortFresh' | 'squares', number> {
    const field = (index: number): number => this.sums[FIELDS * group + index]!;
    const short = { shortMass: field(SHORT_MASS), shortFresh: field(SHORT_FRESH) };
    if (field(SHORT_VIEWS) <= field(VIEWS)) {
      const mass = Math.max(field(MASS), short.shortMass);
      const fresh = Math.max(field(FRESH), short.shortFresh);
      const squares = Math.max(field(FRESH_SQUARES), fresh ** 2 / Math.max(1, field(VIEWS)));
      return { ...short, views: field(VIEWS), mass, fresh, squares };
    }
    // A view's first report may be lost, or be in the log before this one.
    const views = field(SHORT_VIEWS);
    return {
      ...short,
      views,
      mass: short.shortMass,
      fresh: short.shortFresh,
      squares: short.shortFresh ** 2 / views,
    };
  }

  private moveOrigin(toMs: number): void {
    const factor = 2 ** ((this.originMs - toMs) / this.halfLifeMs);
    this.originMs = toMs;
    for (let at = 0; at < this.sums.length; at += FIELDS) {
      this.sums[at + FRESH]! *= factor;
      this.sums[at + SHORT_FRESH]! *= factor;
      this.sums[at + FRESH_SQUARES]! *= factor ** 2;
    }
  }
}
