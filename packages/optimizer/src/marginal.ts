import type { PriceList, Region } from './input/price-list.js';
import { cdnPricer, hasTerms, trafficCost, type Usage } from './pricing.js';

/** What more traffic in one region would add to the bill. */
export type MarginalCost = (region: Region, gb: number, requests: number) => number;

/** Follows `usage` as it changes. */
export function marginalCost(prices: PriceList, usage: Usage): MarginalCost {
  const pricers = prices.cdns.map((cdn) => (hasTerms(cdn) ? cdnPricer(cdn) : undefined));
  return (region, gb, requests) => {
    const { index } = region;
    const gbBefore = usage.gb[index]!;
    const price = pricers[region.cdn];
    if (!price) {
      return (
        trafficCost(region, gbBefore + gb) - trafficCost(region, gbBefore) + requests * region.perRequest
      );
    }
    const requestsBefore = usage.requests[index]!;
    const before = price(usage).total;
    usage.gb[index] = gbBefore + gb;
    usage.requests[index] = requestsBefore + requests;
    const after = price(usage).total;
    usage.gb[index] = gbBefore;
    usage.requests[index] = requestsBefore;
    return after - before;
  };
}
