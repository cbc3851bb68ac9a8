import { Ledger } from './ledger.js';
import type { Market } from './market.js';
import { allOptions, feasibleOptions, type Clients, type Option, type Share } from './options.js';

/**
 * Segments with the same options are pooled. Within a pool, rows differ to a bill only in their
 * request density: billed requests for each GB.
 */
export interface Problem {
  market: Market;
  /** By pool. An option's `success` is that of the pool's first segment. */
  pools: Option[][];
  /** By segment. */
  poolOf: Int32Array;
}

/** By pool: ascending densities at which its rows are cut into bands. A cut belongs to the band above. */
export type Cuts = number[][];

/** Where every row goes: by pool, the split for each band. */
export interface Assignment {
  cuts: Cuts;
  shares: Share[][][];
}

export interface Solution {
  assignment: Assignment;
  lowerBound: number;
}

/** The rows of one band. `lowest` and `highest` are densities that its rows really have. */
export interface Band {
  gb: number;
  requests: number;
  lowest: number;
  highest: number;
}

/** A volume of one density, which a solver treats as a single client. */
export interface Lot {
  gb: number;
  density: number;
}

export function buildProblem(market: Market, clients: Clients, target: number): Problem {
  const pools: Option[][] = [];
  const known = new Map<string, number>();
  const poolOf = Int32Array.from(market.segments, ({ candidates }) => {
    const options = feasibleOptions(allOptions(candidates, clients), target);
    const key = options
      .map((each) => `${each.primary.index}:${each.backup?.index}:${each.backupShare}`)
      .join();
    if (!known.has(key)) known.set(key, pools.push(options) - 1);
    return known.get(key)!;
  });
  return { market, pools, poolOf };
}

/** An empty response counts as a millionth of a byte, which keeps its density finite. */
const MAX_DENSITY = 1e15;

export const densityOf = (gb: number, requests: number): number => Math.min(requests / gb, MAX_DENSITY);

export function bandOf(cuts: readonly number[], density: number): number {
  let low = 0;
  for (let high = cuts.length; low < high;) {
    const middle = (low + high) >>> 1;
    if (density < cuts[middle]!) high = middle;
    else low = middle + 1;
  }
  return low;
}

/** One pass over the rows. Returns the bands of each pool; an empty one has no GB. */
export function measureBands({ market, poolOf }: Problem, cuts: Cuts): Band[][] {
  const bands = cuts.map((poolCuts) =>
    Array.from({ length: poolCuts.length + 1 }, () => ({ gb: 0, requests: 0, lowest: Infinity, highest: 0 })),
  );
  const { segmentOf } = market;
  const { gb, requests, rows } = market.demand;
  for (let row = 0; row < rows; row++) {
    const segment = segmentOf[row]!;
    if (segment < 0) continue;
    const pool = poolOf[segment]!;
    const density = densityOf(gb[row]!, requests[row]!);
    const band = bands[pool]![bandOf(cuts[pool]!, density)]!;
    band.gb += density < MAX_DENSITY ? gb[row]! : requests[row]! / MAX_DENSITY;
    band.requests += requests[row]!;
    if (density < band.lowest) band.lowest = density;
    if (density > band.highest) band.highest = density;
  }
  return bands;
}

/**
 * Stands in for a band with lots at its two extreme densities and the same totals. Any row is a blend of
 * the two, so whatever the rows can do the lots can do, and a bound for the lots holds for the rows.
 */
export function lotsOf({ gb, requests, lowest, highest }: Band, options: Option[]): Lot[] {
  if (gb === 0) return [];
  const hasFee = options.some(({ primary, backup }) => primary.perRequest > 0 || backup?.perRequest);
  if (options.length === 1 || !hasFee || highest <= lowest * (1 + 1e-12))
    return [{ gb, density: requests / gb }];
  const dense = Math.min(gb, Math.max(0, (requests - lowest * gb) / (highest - lowest)));
  const lots = [
    { gb: gb - dense, density: lowest },
    { gb: dense, density: highest },
  ];
  return lots.filter((lot) => lot.gb > 0);
}

export function mergeCuts(cuts: Cuts, more: Cuts): { cuts: Cuts; grew: boolean } {
  const merged = cuts.map((own, pool) => [...new Set([...own, ...more[pool]!])].sort((a, b) => a - b));
  return { cuts: merged, grew: merged.some((own, pool) => own.length > cuts[pool]!.length) };
}

export function ledgerOf({ market, poolOf }: Problem, { cuts, shares }: Assignment): Ledger {
  const ledger = new Ledger(market);
  const { segmentOf } = market;
  const { gb, requests, rows } = market.demand;
  for (let row = 0; row < rows; row++) {
    const segment = segmentOf[row]!;
    if (segment < 0) continue;
    const pool = poolOf[segment]!;
    const split = shares[pool]![bandOf(cuts[pool]!, densityOf(gb[row]!, requests[row]!))]!;
    for (let at = 0; at < split.length; at++) {
      const { option, weight } = split[at]!;
      ledger.add(segment, option, weight * gb[row]!, weight * requests[row]!);
    }
  }
  return ledger;
}
