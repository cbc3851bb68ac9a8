import { clamp, sumOf } from '../../packages/player/src/scheduler/ranges.js';
import { between, type Random } from '../../packages/simulator/src/random.js';
import { logBetween, logNormal, normal, oneOf, streamOf } from '../cost/chance.js';
import { AREAS, CDNS, PUBLISHERS, successOf, trafficShare, type Area, type CdnName } from '../cost/market.js';
import { TOP_RATE } from './playback.js';

/** The paper's mean view is 73 MB, which is about this long at the top rendition's rate. */
export const VIEW_MS = 150_000;
/** Rates wander from one step of this length to the next. */
export const WANDER_MS = 2000;

/** Sigmas are standard deviations of logarithms: `sigma` between viewers, `wander` over time. */
const LINES = {
  fixed: { megabits: 30, sigma: 1, wander: 0.15, roundTripMs: [5, 30], dropouts: 0.02 },
  mobile: { megabits: 12, sigma: 1, wander: 0.5, roundTripMs: [30, 80], dropouts: 0.1 },
} as const;
const MOBILE_SHARE = 0.35;
const PATH_SIGMA = 0.8;
const PATH_WANDER = 0.2;
/** The paper's share of viewers who froze on one CDN. Here it is the chance of an incident on each CDN. */
const INCIDENT_CHANCE = 0.08;
/** The chance that an incident also hits one other CDN, as a fault in a shared network does. */
const SHARED_CHANCE = 0.2;
const INCIDENT_KINDS = ['step', 'ramp', 'oscillate', 'hang', 'errors', 'reset'] as const;

export interface Span {
  fromMs: number;
  toMs: number;
}

export interface Incident extends Span {
  kind: (typeof INCIDENT_KINDS)[number];
  /** What the three kinds of congestion fall to. */
  floorRate: number;
}

/** Rates are in bytes a millisecond. */
export interface Link {
  medianRate: number;
  /** Multiples of the median, one for each `WANDER_MS`. */
  wander: number[];
  roundTripMs: number;
}

export interface Viewer {
  seed: number;
  area: Area;
  line: Link & { kind: keyof typeof LINES; dropout?: Span };
  paths: Record<CdnName, Link & { incidents: Incident[] }>;
}

/** Of the two publishers' traffic together. */
export const audienceShare = (area: Area): number =>
  sumOf(PUBLISHERS, (own) => own.trafficBytes * trafficShare(own, area)) /
  sumOf(PUBLISHERS, (own) => own.trafficBytes);

/** The value below which this share of a normal distribution lies, to within 0.03 (Tukey's lambda). */
const probit = (share: number): number => 4.91 * (share ** 0.14 - (1 - share) ** 0.14);

function wanderOf(random: Random, sigma: number): number[] {
  const kept = 0.8;
  let level = normal(random);
  return Array.from({ length: VIEW_MS / WANDER_MS + 1 }, () =>
    Math.exp(sigma * (level = kept * level + Math.sqrt(1 - kept ** 2) * normal(random))),
  );
}

/** May have begun before the view. */
function spanOf(random: Random, leastMs: number, mostMs: number): Span {
  const lengthMs = logBetween(random, leastMs, mostMs);
  const fromMs = between(random, -lengthMs, VIEW_MS);
  return { fromMs, toMs: fromMs + lengthMs };
}

function lineOf(random: Random): Viewer['line'] {
  const kind = random() < MOBILE_SHARE ? 'mobile' : 'fixed';
  const { megabits, sigma, wander, roundTripMs, dropouts } = LINES[kind];
  return {
    kind,
    medianRate: megabits * 125 * logNormal(random, sigma),
    wander: wanderOf(random, wander),
    roundTripMs: between(random, roundTripMs[0], roundTripMs[1]),
    dropout: random() < dropouts ? spanOf(random, 1000, 20_000) : undefined,
  };
}

/** The share of an area's paths that can carry the top rendition is the middle column of the paper's Table 2. */
function pathOf(random: Random, cdn: CdnName, area: Area): Viewer['paths'][CdnName] {
  const success = clamp(successOf(cdn, area, 'mid'), 0.001, 0.9995);
  return {
    medianRate: TOP_RATE * Math.exp(PATH_SIGMA * probit(success)) * logNormal(random, PATH_SIGMA),
    wander: wanderOf(random, PATH_WANDER),
    // A CDN that does badly in an area is far from it.
    roundTripMs: between(random, 5, 30) + 150 * (1 - success),
    incidents: [],
  };
}

/** The same seed in the same `month` always gives the same viewer. */
export function viewerOf(seed: number, month: 'last' | 'this' = 'this', fixedArea?: Area): Viewer {
  const random = streamOf('viewer', month, fixedArea?.code ?? '', seed);
  let point = random();
  const area = fixedArea ?? AREAS.find((each) => (point -= audienceShare(each)) < 0) ?? AREAS[0]!;
  const line = lineOf(random);
  const paths = Object.fromEntries(CDNS.map((cdn) => [cdn, pathOf(random, cdn, area)])) as Viewer['paths'];
  for (const cdn of CDNS) {
    if (random() >= INCIDENT_CHANCE) continue;
    const incident = {
      kind: oneOf(random, INCIDENT_KINDS),
      floorRate: TOP_RATE * logBetween(random, 0.02, 0.5),
      ...spanOf(random, 5000, 120_000),
    };
    paths[cdn].incidents.push(incident);
    const others = CDNS.filter((other) => other !== cdn);
    if (random() < SHARED_CHANCE) paths[oneOf(random, others)].incidents.push(incident);
  }
  return { seed, area, line, paths };
}
