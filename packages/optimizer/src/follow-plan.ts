import { MultihomeError, type Ranking, type RouteRequest, type Router } from '@multihome/manifest';
import { Ledger } from './ledger.js';
import { buildMarket, candidatesAt, type Inputs, type Market } from './market.js';
import { backupsFor, optionOf, usesPairs, type Candidate, type Share } from './options.js';

/** The market under a plan's own rules, since those are what its manifests obey. */
export function marketFor(router: Router, inputs: Omit<Inputs, 'rules'>): Market {
  const listed = Array.isArray(inputs.cdns?.cdns) ? inputs.cdns.cdns : [];
  const isListed = (id: string): boolean =>
    listed.some((cdn) => String(cdn?.id).trim().toLowerCase() === id.toLowerCase());
  // A rule may name a CDN that has since left the price list.
  const rules = router.rules.map(({ allowCdns, denyCdns, ...rule }) => ({
    ...rule,
    allowCdns: allowCdns?.filter(isListed),
    denyCdns: denyCdns?.filter(isListed),
  }));
  return buildMarket({ ...inputs, rules: { rules } }, router.target);
}

/** Turns a plan's rankings into options, with this market's regions and measurements. */
export function sharesFor(
  { prices }: Market,
  router: Router,
  rankings: Ranking[],
  candidates: Candidate[],
  what: string,
): Share[] {
  const find = (id: string): Candidate | undefined =>
    candidates.find(({ region }) => prices.cdns[region.cdn]!.id.toLowerCase() === id.toLowerCase());
  return rankings.map(({ weight, cdns }) => {
    const primary = find(cdns[0]!);
    if (!primary) {
      const message = `The plan sends ${what} to ${cdns[0]}, but the price list has no price for it there.`;
      throw new MultihomeError('plan-mismatch', message);
    }
    const ranked = cdns.flatMap((id) => find(id) ?? []);
    if (!usesPairs(ranked, router.clients)) return { weight, option: optionOf(primary) };
    // The player moves past a backup that is known to fail.
    const able = backupsFor(primary, ranked);
    const backup = ranked.slice(1).find((each) => each.success === undefined || able.includes(each));
    return { weight, option: optionOf(primary, backup) };
  });
}

/** Sends every row where the plan's manifests would. */
export function followPlan(market: Market, router: Router): Ledger {
  const { demand, segments, segmentOf, prices, warnings } = market;
  const everywhere = segments.map((segment) => candidatesAt(market, segment));
  const ledger = new Ledger(market, (segment) => everywhere[segment]!);
  const known = segments.map(() => new Map<string, Share[]>());
  let lacking: string | undefined;
  let refused: string | undefined;
  // Logs hold junk names too. They get no manifest, so they cost nothing.
  const rankingsOf = (request: RouteRequest): Ranking[] => {
    try {
      return router.rankings(request);
    } catch (error) {
      if (!(error instanceof MultihomeError && error.code === 'request-invalid')) throw error;
      refused ??= error.message;
      return [];
    }
  };
  for (let id = 0; id < demand.objects.size; id++) {
    const object = demand.objects.name(id);
    for (let row = demand.firstRow[id]!; row < demand.firstRow[id + 1]!; row++) {
      const segment = segmentOf[row]!;
      if (segment < 0) continue;
      const { area, profile, candidates } = segments[segment]!;
      const rankings = rankingsOf({ object, area, profile });
      const key = rankings.map(({ weight, cdns }) => `${weight}\n${cdns.join('\n')}`).join('\n\n');
      let shares = known[segment]!.get(key);
      if (!shares) {
        const what = `"${object}" in ${area}`;
        shares = sharesFor(market, router, rankings, everywhere[segment]!, what);
        known[segment]!.set(key, shares);
        const unfit = shares.find(
          ({ option }) => !candidates.some(({ region }) => region === option.primary),
        );
        if (unfit) lacking ??= `${what} goes to ${prices.cdns[unfit.option.primary.cdn]!.id}`;
      }
      for (const { option, weight } of shares) {
        ledger.add(segment, option, weight * demand.gb[row]!, weight * demand.requests[row]!);
      }
    }
  }
  if (lacking)
    warnings.push(`Some demand goes to a CDN that lacks a feature which it now needs: ${lacking}.`);
  if (refused) warnings.push(`Names that get no manifest are not billed: ${refused}`);
  return ledger;
}
