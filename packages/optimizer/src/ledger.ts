import type { Market } from './market.js';
import { optionOf, type Candidate, type Option } from './options.js';
import { emptyUsage, type Usage } from './pricing.js';

export interface Entry {
  segment: number;
  option: Option;
  gb: number;
  requests: number;
}

export function addUsage(usage: Usage, option: Option, gb: number, requests: number): void {
  usage.gb[option.primary.index]! += gb;
  usage.requests[option.primary.index]! += requests;
  if (!option.backup) return;
  usage.gb[option.backup.index]! += gb * option.backupShare;
  usage.requests[option.backup.index]! += requests * option.backupShare;
}

/**
 * A finished assignment: how much of each segment went to which CDN and backup. Every strategy writes one,
 * and says nothing of cost or quality itself; both are worked out from the market's own figures.
 */
export class Ledger {
  private readonly cdns: number;
  /** By segment: GB and requests for each pair of CDNs. A CDN paired with itself has no backup. */
  private readonly sums: (Float64Array | undefined)[];

  /** `candidatesOf` is for an assignment that may use CDNs which the segment excludes. */
  constructor(
    readonly market: Market,
    private readonly candidatesOf = (segment: number): Candidate[] => market.segments[segment]!.candidates,
  ) {
    this.cdns = market.prices.cdns.length;
    this.sums = market.segments.map(() => undefined);
  }

  add(segment: number, { primary, backup = primary }: Option, gb: number, requests: number): void {
    this.sums[segment] ??= new Float64Array(2 * this.cdns * this.cdns);
    const sums = this.sums[segment];
    const at = 2 * (primary.cdn * this.cdns + backup.cdn);
    sums[at]! += gb;
    sums[at + 1]! += requests;
  }

  *entries(): Generator<Entry> {
    for (const [segment, sums] of this.sums.entries()) {
      if (!sums) continue;
      const candidates = this.candidatesOf(segment);
      for (const primary of candidates) {
        for (const backup of candidates) {
          const at = 2 * (primary.region.cdn * this.cdns + backup.region.cdn);
          const gb = sums[at]!;
          const requests = sums[at + 1]!;
          if (gb === 0 && requests === 0) continue;
          yield { segment, option: optionOf(primary, backup === primary ? undefined : backup), gb, requests };
        }
      }
    }
  }

  usage(): Usage {
    const usage = emptyUsage(this.market.prices);
    for (const { option, gb, requests } of this.entries()) addUsage(usage, option, gb, requests);
    return usage;
  }
}
