import { defaultsFor, rankRoute, type PlanArea } from '@multihome/manifest';
import { compareText } from '../lists.js';
import { inMask } from '../market.js';
import type { Draft } from './defaults.js';

/** Stands for the area's default routes. */
export const DEFAULT_ROUTE = -1;

/** Objects that can share an entry in the plan, because no two of them differ in the same cell. */
export interface Group {
  capable: number;
  /** Routes. A key from 0 up is an area's index in `areas`; `~place` is one profile in one area. */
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

  /** Fills `cells` with keys and routes, in turn. Objects of the kind returned may borrow each other's. */
  describe(object: number, cells: number[]): string {
    const { market, routeOf, capableOf } = this.draft;
    const { firstRow, place, places, featureSet } = market.demand;
    cells.length = 0;
    let profile = '';
    let isOneProfile = true;
    let hasSameNeeds = true;
    for (let row = firstRow[object]!; row < firstRow[object + 1]!; row++) {
      if (routeOf[row]! < 0) continue;
      profile ||= places[place[row]!]!.profile;
      isOneProfile &&= profile === places[place[row]!]!.profile;
      hasSameNeeds &&= market.capable[featureSet[row]!] === capableOf[object];
      cells.push(this.areaOf[place[row]!]!, this.stored(object, row));
    }
    if (!isOneProfile) {
      cells.length = 0;
      this.describeProfiles(object, cells);
    }
    const kind = this.kindOf(capableOf[object]!, market.permitted[object]!, isOneProfile ? profile : '');
    if (hasSameNeeds) return kind;
    // Its routes may use CDNs that lack a feature which it needs elsewhere, so it cannot lend or borrow.
    return `${kind} ${cells
      .flatMap((key, at) => (at % 2 ? [] : `${key}:${cells[at + 1]}`))
      .sort()
      .join()}`;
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
  private describeProfiles(object: number, cells: number[]): void {
    const { market, routeOf, routes } = this.draft;
    const { firstRow, place, places, gb, featureSet } = market.demand;
    const rows: number[] = [];
    for (let row = firstRow[object]!; row < firstRow[object + 1]!; row++)
      if (routeOf[row]! >= 0) rows.push(row);
    const profileOf = (row: number): string => places[place[row]!]!.profile;
    const areaOf = (row: number): number => this.areaOf[place[row]!]!;
    rows.sort((a, b) => areaOf(a) - areaOf(b) || gb[b]! - gb[a]! || compareText(profileOf(a), profileOf(b)));
    for (let first = 0, end = 0; first < rows.length; first = end) {
      while (end < rows.length && areaOf(rows[end]!) === areaOf(rows[first]!)) end++;
      const here = rows.slice(first, end);
      // A viewer who names no profile may play any of them, and so needs the features of all.
      const capable = here.reduce((mask, row) => mask & market.capable[featureSet[row]!]!, this.everyCdn);
      const main = here.find((row) => (routes.masks[routeOf[row]!]! & ~capable) === 0);
      cells.push(areaOf(here[0]!), main === undefined ? 0 : this.stored(object, main));
      for (const row of here) cells.push(~place[row]!, routeOf[row]!);
    }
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
      known.set(
        key,
        sides.every(({ cdns }) => cdns[0] === cdn && (!backup || cdns[1] === backup)),
      );
    }
    return known.get(key)!;
  }
}

function fits(group: Group, cells: number[]): boolean {
  for (let at = 0; at < cells.length; at += 2) {
    if ((group.cells.get(cells[at]!) ?? cells[at + 1]) !== cells[at + 1]) return false;
  }
  return true;
}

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

  const cells: number[] = [];
  const groups: Group[] = [];
  const recentByKind = new Map<string, Group[]>();
  for (const object of listed) {
    const kind = finder.describe(object, cells);
    if (!recentByKind.has(kind)) recentByKind.set(kind, []);
    const recent = recentByKind.get(kind)!;
    const at = recent.findIndex((group) => fits(group, cells));
    if (at < 0) groups.push({ capable: draft.capableOf[object]!, cells: new Map(), objects: [] });
    if (at !== 0) recent.unshift(at < 0 ? groups.at(-1)! : recent.splice(at, 1)[0]!);
    if (recent.length > GROUPS_TRIED) recent.pop();
    const group = recent[0]!;
    for (let cell = 0; cell < cells.length; cell += 2) group.cells.set(cells[cell]!, cells[cell + 1]!);
    group.objects.push(objects.name(object));
  }
  return groups;
}
