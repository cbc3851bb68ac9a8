import { defaultsFor, rankRoute, type PlanArea } from '@multihome/manifest';
import { rowsOf } from '../input/demand-table.js';
import { compareText, groupBy } from '../lists.js';
import { inMask } from '../market.js';
import type { Draft } from './defaults.js';
import { EMPTY_ROUTE } from './route-table.js';

/** Stands for the area's default routes. */
export const DEFAULT_ROUTE = -1;

/** A cell's key is an area's index or, for one profile in one area, a negative number. */
const cellOfPlace = (place: number): number => -1 - place;
export const placeOfCell = (key: number): number => -1 - key;
export const isProfileCell = (key: number): boolean => key < 0;

type Cell = [key: number, route: number];

/** Objects that can share an entry in the plan, because no two of them differ in the same cell. */
export interface Group {
  capable: number;
  /** Routes, by key. */
  cells: Map<number, number>;
  objects: string[];
}

/** An object tries this many groups, the latest to have grown, before it starts a new one. */
const GROUPS_TRIED = 24;

/** Works out which routes the plan must store for an object. */
class CellFinder {
  private readonly areaOf: number[];
  private readonly defaults: PlanArea[];
  /** By place: the defaults for a request that names its profile. */
  private readonly profileDefaults: (PlanArea | undefined)[];
  private readonly sameAsDefault = new Map<PlanArea, Map<number, boolean>>();
  private readonly kinds = new Map<string, Map<number, string>>();
  private readonly everyCdn: number;

  constructor(
    private readonly draft: Draft,
    areas: Map<string, PlanArea>,
  ) {
    const indexes = new Map([...areas.keys()].map((area, index) => [area, index]));
    this.areaOf = draft.market.demand.places.map(({ area }) => indexes.get(area) ?? -1);
    this.defaults = [...areas.values()];
    this.profileDefaults = draft.market.demand.places.map(({ area, profile }) =>
      areas.has(area) ? defaultsFor(areas.get(area)!, profile) : undefined,
    );
    this.everyCdn = (1 << draft.market.prices.cdns.length) - 1;
  }

  /** Whether the plan's defaults alone would misroute the object. */
  isException(object: number): boolean {
    const { market, routeOf, capableOf, defaultCapable } = this.draft;
    if (capableOf[object] !== defaultCapable) return true;
    for (let row = market.demand.firstRow[object]!; row < market.demand.firstRow[object + 1]!; row++) {
      if (routeOf[row]! >= 0 && this.stored(object, row) !== DEFAULT_ROUTE) return true;
    }
    return false;
  }

  /** The routes to store for an object. Objects of one kind may borrow each other's. */
  describe(object: number): { kind: string; cells: Cell[] } {
    const { market, routeOf, capableOf } = this.draft;
    const { place, featureSet } = market.demand;
    const rows = rowsOf(market.demand, object).filter((row) => routeOf[row]! >= 0);
    const profile = rows.length > 0 ? this.profileOf(rows[0]!) : '';
    const isOneProfile = rows.every((row) => this.profileOf(row) === profile);
    const cells = isOneProfile
      ? rows.map((row): Cell => [this.areaOf[place[row]!]!, this.stored(object, row)])
      : this.cellsByProfile(object, rows);
    const kind = this.kindOf(capableOf[object]!, market.permitted[object]!, isOneProfile ? profile : '');
    if (rows.every((row) => market.capable[featureSet[row]!] === capableOf[object])) return { kind, cells };
    // Its routes may use CDNs that lack a feature which it needs elsewhere, so it cannot lend or borrow.
    return { kind: `${kind} ${cells.toSorted(([a], [b]) => a - b).join(' ')}`, cells };
  }

  private profileOf(row: number): string {
    const { places, place } = this.draft.market.demand;
    return places[place[row]!]!.profile;
  }

  /** One string for each kind, so that half a million objects do not each build and hash their own. */
  private kindOf(capable: number, permitted: number, profile: string): string {
    if (!this.kinds.has(profile)) this.kinds.set(profile, new Map());
    const byMasks = this.kinds.get(profile)!;
    const masks = capable * (this.everyCdn + 1) + permitted;
    if (!byMasks.has(masks)) byMasks.set(masks, `${masks} ${profile}`);
    return byMasks.get(masks)!;
  }

  /** A cell for each profile in each area, and one for the area that follows its most watched profile. */
  private cellsByProfile(object: number, rows: number[]): Cell[] {
    const { market, routeOf, routes } = this.draft;
    const { place, gb, featureSet } = market.demand;
    const mostWatchedFirst = rows.toSorted(
      (a, b) => gb[b]! - gb[a]! || compareText(this.profileOf(a), this.profileOf(b)),
    );
    const byArea = groupBy(mostWatchedFirst, (row) => this.areaOf[place[row]!]!);
    return [...byArea].flatMap(([area, here]): Cell[] => {
      // A viewer who names no profile may play any of them, and so needs the features of all.
      const capable = here.reduce((mask, row) => mask & market.capable[featureSet[row]!]!, this.everyCdn);
      const main = here.find((row) => (routes.masks[routeOf[row]!]! & ~capable) === 0);
      return [
        [area, main === undefined ? EMPTY_ROUTE : this.stored(object, main)],
        ...here.map((row): Cell => [cellOfPlace(place[row]!), routeOf[row]!]),
      ];
    });
  }

  /** A row's route, or `DEFAULT_ROUTE` if the defaults come to the same, whether its profile is named or not. */
  private stored(object: number, row: number): number {
    const { market, routeOf, capableOf, routes } = this.draft;
    const route = routeOf[row]!;
    const place = market.demand.place[row]!;
    const allowed = capableOf[object]! & market.permitted[object]!;
    const isDefault =
      (routes.masks[route]! & ~allowed) === 0 &&
      this.comesTo(route, this.defaults[this.areaOf[place]!]!, allowed) &&
      this.comesTo(route, this.profileDefaults[place]!, allowed);
    return isDefault ? DEFAULT_ROUTE : route;
  }

  /** Whether a default route, less the CDNs that are not allowed, is the same as `route`. */
  private comesTo(route: number, usual: PlanArea, allowed: number): boolean {
    const { market, routes } = this.draft;
    if (route === usual.route) return true;
    if ((routes.masks[usual.route]! & ~allowed) === 0 || routes.routes[route]!.length > 1) return false;

    if (!this.sameAsDefault.has(usual)) this.sameAsDefault.set(usual, new Map());
    const known = this.sameAsDefault.get(usual)!;
    const key = route * (this.everyCdn + 1) + allowed;
    if (!known.has(key)) {
      const ids = market.prices.cdns.filter(({ index }) => inMask(allowed, index)).map(({ id }) => id);
      const sides = rankRoute(routes.routes[usual.route]!, usual.order, (id) => ids.includes(id));
      const { cdn, backup } = routes.routes[route]![0]!;
      const isSame = sides.every(({ cdns }) => cdns[0] === cdn && (!backup || cdns[1] === backup));
      known.set(key, isSame);
    }
    return known.get(key)!;
  }
}

const fits = (group: Group, cells: Cell[]): boolean =>
  cells.every(([key, route]) => (group.cells.get(key) ?? route) === route);

/**
 * Gathers the objects that the defaults would misroute into few groups. Where one of them had no demand,
 * it takes the route of the others in its group, which have its profile, features and rules.
 */
export function groupExceptions(draft: Draft, areas: Map<string, PlanArea>): Group[] {
  const { objects } = draft.market.demand;
  const finder = new CellFinder(draft, areas);
  const listed: number[] = [];
  for (let object = 0; object < objects.size; object++) if (finder.isException(object)) listed.push(object);
  // In order of name, so that the plan does not depend on the order of the rows.
  listed.sort((a, b) => objects.compare(a, b));

  const groups: Group[] = [];
  const recentByKind = new Map<string, Group[]>();
  for (const object of listed) {
    const { kind, cells } = finder.describe(object);
    const recent = recentByKind.get(kind) ?? [];
    let group = recent.find((each) => fits(each, cells));
    if (!group) {
      group = { capable: draft.capableOf[object]!, cells: new Map(), objects: [] };
      groups.push(group);
    }
    if (recent[0] !== group) {
      recentByKind.set(kind, [group, ...recent.filter((each) => each !== group)].slice(0, GROUPS_TRIED));
    }
    for (const [key, route] of cells) group.cells.set(key, route);
    group.objects.push(objects.name(object));
  }
  return groups;
}
