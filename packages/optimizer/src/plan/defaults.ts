import type { PlanArea } from '@multihome/manifest';
import { priceLine } from '../envelope.js';
import type { Region } from '../input/price-list.js';
import { marginalCost } from '../marginal.js';
import { candidatesAt, inMask, type Market, type Segment } from '../market.js';
import { allOptions, feasibleOptions, leastBy, reaches, type Candidate, type Clients } from '../options.js';
import { capacityGB, carriedGB, type Usage } from '../pricing.js';
import { compareText, type RouteTable } from './route-table.js';

/** The solved market, as the parts of a plan need it. */
export interface Draft {
  market: Market;
  target: number;
  clients: Clients;
  usage: Usage;
  routes: RouteTable;
  /** By row. */
  routeOf: Int32Array;
  /** By object: the CDNs that have every feature that it needs anywhere. */
  capableOf: Int32Array;
  /** The commonest of those. */
  defaultCapable: number;
}

/** The price of one more GB, by region. A CDN that is at its limit comes after all others. */
function marginalRates({ market, usage }: Draft): (region: Region) => number {
  const { prices, totalGB, segments } = market;
  const added = marginalCost(prices, usage);
  const density = segments.reduce((sum, { requests }) => sum + requests, 0) / totalGB || 0;
  const rates = prices.regions.map((region) => {
    const cdn = prices.cdns[region.cdn]!;
    const limitGB = Math.min(capacityGB(cdn), cdn.maxShare < 1 ? cdn.maxShare * totalGB : Infinity);
    const isFull = carriedGB(cdn, usage) >= limitGB * (1 - 1e-6);
    // Rounded, so that noise in the sums does not order CDNs whose prices are equal.
    return Number(added(region, 1, Math.min(density, 1e9)).toPrecision(5)) + (isFull ? 1e9 : 0);
  });
  return ({ index }) => rates[index]!;
}

/** The CDNs that serve an area, each with its success averaged over a mix of profiles. */
function averageCandidates(market: Market, area: string, mix: Map<string, number>): Candidate[] {
  const byProfile = [...mix].map(([profile, gb]) => ({
    gb,
    candidates: candidatesAt(market, { area, profile }),
  }));
  return candidatesAt(market, { area, profile: '*' }).map(({ region }, at) => {
    let [sum, weight] = [0, 0];
    for (const { gb, candidates } of byProfile) {
      const { success } = candidates[at]!;
      if (success !== undefined) [sum, weight] = [sum + success * gb, weight + gb];
    }
    return { region, success: weight > 0 ? Number((sum / weight).toFixed(9)) : undefined };
  });
}

function profileMix(segments: Segment[]): Map<string, number> {
  const mix = new Map<string, number>();
  for (const { profile, gb } of segments) mix.set(profile, (mix.get(profile) ?? 0) + gb);
  return mix;
}

/** By area: how many ordinary objects take each route. Those with rules or rare features do not count. */
function countRoutes({ market, routeOf, capableOf, defaultCapable }: Draft): Map<string, number[]> {
  const { places, place, firstRow, objects } = market.demand;
  const everyCdn = (1 << market.prices.cdns.length) - 1;
  const counts = new Map(places.map(({ area }): [string, number[]] => [area, []]));
  const byPlace = places.map(({ area }) => counts.get(area)!);
  for (let object = 0; object < objects.size; object++) {
    if (capableOf[object] !== defaultCapable || market.permitted[object] !== everyCdn) continue;
    for (let row = firstRow[object]!; row < firstRow[object + 1]!; row++) {
      const own = byPlace[place[row]!]!;
      const route = routeOf[row]!;
      if (route >= 0) own[route] = (own[route] ?? 0) + 1;
    }
  }
  return counts;
}

/**
 * An entry for every area that any input names. Its route is the one that most objects take there or, with
 * no demand to go by, the cheapest next GB that meets the target.
 */
export function areaDefaults(draft: Draft): Map<string, PlanArea> {
  const { market, routes, target, clients, defaultCapable } = draft;
  const { cdns } = market.prices;
  const rateOf = marginalRates(draft);
  const counts = countRoutes(draft);
  const overallMix = profileMix(market.segments);
  const segmentsIn = new Map<string, Segment[]>();
  for (const segment of market.segments) {
    segmentsIn.set(segment.area, [...(segmentsIn.get(segment.area) ?? []), segment]);
  }

  const commonestRoute = (area: string): number | undefined => {
    const own = counts.get(area) ?? [];
    const used = Object.keys(own).map(Number);
    const usable = used.filter((route) => (routes.masks[route]! & ~defaultCapable) === 0);
    return usable.sort((a, b) => own[b]! - own[a]! || routes.compare(a, b))[0];
  };
  const cheapestRoute = (candidates: Candidate[]): number => {
    const capable = candidates.filter(({ region }) => inMask(defaultCapable, region.cdn));
    const options = feasibleOptions(allOptions(capable, clients), target);
    if (options.length === 0) return 0;
    return routes.add([{ option: leastBy(options, (option) => priceLine(option, rateOf).perGB), weight: 1 }]);
  };
  const quality = ({ success = 0 }: Candidate): number => (reaches(success, target) ? 1 : success);

  const named = cdns.flatMap(({ regionByArea }) => [...regionByArea.keys()]);
  const areas = [...new Set(['*', ...named, ...market.performance.areas, ...segmentsIn.keys()])];
  return new Map(
    areas.sort(compareText).map((area) => {
      const segments = segmentsIn.get(area);
      const candidates = averageCandidates(market, area, segments ? profileMix(segments) : overallMix);
      const route = commonestRoute(area) ?? cheapestRoute(candidates);
      const ranked = candidates.toSorted(
        (a, b) => quality(b) - quality(a) || rateOf(a.region) - rateOf(b.region),
      );
      // A viewer where no CDN lists a price is still better served than refused.
      const order = ranked.length ? ranked.map(({ region }) => cdns[region.cdn]!) : cdns;
      return [area, { route, order: order.map(({ id }) => id) }];
    }),
  );
}
