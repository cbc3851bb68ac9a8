import {
  areaCode,
  profileCode,
  ruleMatcher,
  type Ranking,
  type RouteRequest,
  type Router,
} from '@multihome/manifest';
import { followPlan, marketFor, sharesFor } from './follow-plan.js';
import { rowsOf } from './input/demand-table.js';
import { findObject } from './input/spellings.js';
import { addUsage } from './ledger.js';
import { leastBy, sumOf } from './lists.js';
import { candidatesAt, exclusion, type Inputs, type Market } from './market.js';
import { allOptions, reaches, type Candidate, type Option, type Share } from './options.js';
import { assumptionAt } from './overview.js';
import { copyUsage, findBreaches, tierAt, totalCost, type Usage } from './pricing.js';

/** One way to serve the object in the area. */
export interface Alternative {
  cdn: string;
  region: string;
  backup?: string;
  /** The share of viewers that the plan sends this way. */
  weight: number;
  /** Of the CDN, or of the pair. 0 where nothing was measured. */
  success: number;
  meetsTarget: boolean;
  /** The price of the tier that the region reaches under the plan. */
  perGB: number;
  /** How the whole bill changes if just this demand goes this way instead. */
  costChange: number;
  /** Floors, caps and limits that the move would break. */
  breaches: string[];
}

export interface Explanation {
  object: string;
  area: string;
  profile: string;
  currency?: string;
  target: number;
  /** What stood in for measurements, if there were none. */
  assumption?: string;
  /** False if the demand has no such row. The figures are then for one more GB. */
  inDemand: boolean;
  gb: number;
  requests: number;
  /** The object's other profiles in this area. */
  otherProfiles: string[];
  rankings: Ranking[];
  /** The plan's own first, then by cost. */
  alternatives: Alternative[];
  excluded: { cdn: string; reason: string }[];
}

type Subject = Pick<Explanation, 'profile' | 'inDemand' | 'gb' | 'requests' | 'otherProfiles'> & {
  features: string[];
};

/** The demand's row for the request or, failing that, a GB that is as like it as can be told. */
function subjectOf(
  { demand, segmentOf, segments }: Market,
  object: string,
  area: string,
  asked?: string,
): Subject {
  const id = findObject(demand, object);
  const rows = id < 0 ? [] : rowsOf(demand, id);
  rows.sort((a, b) => demand.gb[b]! - demand.gb[a]!);
  const profileOf = (row: number): string => demand.places[demand.place[row]!]!.profile;
  const featuresOf = (row: number): string[] => demand.featureSets[demand.featureSet[row]!]!;
  const here = rows.filter((row) => segmentOf[row]! >= 0 && demand.places[demand.place[row]!]!.area === area);
  const like = here[0] ?? rows[0];
  const usual = like === undefined ? leastBy(segments, ({ gb }) => -gb)?.profile : profileOf(like);
  const profile = profileCode(asked ?? usual ?? '*');
  const otherProfiles = here.map(profileOf).filter((other) => other !== profile);
  const row = here.find((each) => profileOf(each) === profile);
  if (row !== undefined) {
    const gb = demand.gb[row]!;
    const requests = demand.requests[row]!;
    return { profile, otherProfiles, inDemand: true, gb, requests, features: featuresOf(row) };
  }
  const requests = like !== undefined && demand.gb[like]! > 0 ? demand.requests[like]! / demand.gb[like]! : 0;
  const features = [...new Set(rows.flatMap(featuresOf))];
  return { profile, otherProfiles, inDemand: false, gb: 1, requests, features };
}

const isSame = (a: Option, b: Option): boolean => a.primary === b.primary && a.backup === b.backup;

/** What rounding leaves of an emptied region must not keep a subscription alive. */
const withoutDust = (now: Float64Array, before: Float64Array): Float64Array =>
  now.map((value, at) => (value > 1e-12 * before[at]! ? value : 0));

/** Prices the move of the subject's traffic from its planned shares to each other way. */
function alternativesFor(
  market: Market,
  router: Router,
  { gb, requests, inDemand }: Omit<Subject, 'features'>,
  planned: Share[],
  permitted: Candidate[],
): Alternative[] {
  const { prices } = market;
  const addPlanned = (to: Usage, sign: 1 | -1): void => {
    for (const { option, weight } of planned)
      addUsage(to, option, sign * weight * gb, sign * weight * requests);
  };
  const usage = followPlan(market, router).usage();
  if (!inDemand) addPlanned(usage, 1);
  const totalGB = market.totalGB + (inDemand ? 0 : gb);
  const movedTo = (option: Option): Usage => {
    const moved = copyUsage(usage);
    addPlanned(moved, -1);
    addUsage(moved, option, gb, requests);
    return { gb: withoutDust(moved.gb, usage.gb), requests: withoutDust(moved.requests, usage.requests) };
  };

  const options = [...planned.map(({ option }) => option), ...allOptions(permitted, router.clients)].filter(
    (option, at, all) => all.findIndex((other) => isSame(option, other)) === at,
  );
  const alternatives = options.map((option): Alternative => {
    const { primary, backup, success } = option;
    const weight = sumOf(planned, (share) => (isSame(share.option, option) ? share.weight : 0));
    const moved = weight === 1 ? usage : movedTo(option);
    return {
      cdn: prices.cdns[primary.cdn]!.id,
      region: primary.id,
      ...(backup && { backup: prices.cdns[backup.cdn]!.id }),
      weight,
      success,
      meetsTarget: reaches(success, router.target),
      perGB: tierAt(primary, usage.gb[primary.index]!).perGB,
      costChange: totalCost(prices, moved) - totalCost(prices, usage),
      breaches: weight === 1 ? [] : findBreaches(prices, moved, totalGB),
    };
  });
  return alternatives.sort((a, b) => b.weight - a.weight || a.costChange - b.costChange);
}

/**
 * Says where a plan sends one object in one area, and what every other choice would do to the bill.
 *
 * @param router From `openPlan`.
 */
export function explain(
  router: Router,
  inputs: Omit<Inputs, 'rules'>,
  request: RouteRequest & { area: string },
): Explanation {
  const { object } = request;
  const area = areaCode(request.area);
  const market = marketFor(router, inputs);
  const { prices } = market;
  const { features, ...subject } = subjectOf(market, object, area, request.profile);
  const { profile, inDemand } = subject;
  // A guessed profile must not pick a route that the same request for a manifest would not get.
  const rankings = router.rankings({ object, area, profile: inDemand ? profile : request.profile });
  const rules = ruleMatcher(market.rules)(object).map((index) => market.rules[index]!);
  const reasons = prices.cdns.map((cdn) => exclusion(cdn, area, features, rules));
  const everywhere = candidatesAt(market, { area, profile });
  const planned = sharesFor(market, router, rankings, everywhere, `"${object}" in ${area}`);
  const permitted = everywhere.filter(({ region }) => !reasons[region.cdn]);

  return {
    object,
    area,
    ...subject,
    ...(prices.currency === undefined ? {} : { currency: prices.currency }),
    target: router.target,
    ...(market.performance.assumed && { assumption: assumptionAt(router.target) }),
    rankings,
    alternatives: alternativesFor(market, router, subject, planned, permitted),
    excluded: prices.cdns.flatMap(({ id, index }) =>
      reasons[index] ? [{ cdn: id, reason: reasons[index] }] : [],
    ),
  };
}
