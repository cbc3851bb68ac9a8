import { sumOf } from './lists.js';
import type { Option } from './options.js';
import type { Problem } from './pools.js';
import { capGB } from './pricing.js';

/** How much of a row's bytes a CDN carries under an option. */
const shareOf = ({ primary, backup, backupShare }: Option, cdn: number): number =>
  primary.cdn === cdn ? 1 : backup?.cdn === cdn ? backupShare : 0;

interface Limit {
  cdn: number;
  /** By pool: the share of it that the CDN carries whichever option is taken. That is counted from the start. */
  forced: number[];
  underCapGB: number;
  underFloorGB: number;
}

/** Keeps count of how far each CDN is from its cap and its floor, while rows are handed out one by one. */
export class Headroom {
  private readonly limits: Limit[];
  /** Less than this is rounding. */
  private readonly dustGB: number;

  constructor({ market, pools, poolOf }: Problem) {
    const { prices, segments, totalGB } = market;
    this.dustGB = 1e-12 * totalGB;
    const limited = prices.cdns.filter((cdn) => cdn.minShare > 0 || capGB(cdn, totalGB) < Infinity);
    this.limits = limited.map((cdn) => {
      const forced = pools.map((options) => Math.min(...options.map((option) => shareOf(option, cdn.index))));
      const forcedGB = sumOf(segments.entries(), ([segment, { gb }]) => gb * forced[poolOf[segment]!]!);
      return {
        cdn: cdn.index,
        forced,
        underCapGB: capGB(cdn, totalGB) - forcedGB,
        underFloorGB: cdn.minShare * totalGB - forcedGB,
      };
    });
  }

  get isUnlimited(): boolean {
    return this.limits.length === 0;
  }

  /** The GB of a pool that may go this way before a cap is reached. */
  allowedGB(pool: number, option: Option): number {
    let allowedGB = Infinity;
    for (const { cdn, forced, underCapGB } of this.limits) {
      const added = shareOf(option, cdn) - forced[pool]!;
      if (added > 0) allowedGB = Math.min(allowedGB, underCapGB > this.dustGB ? underCapGB / added : 0);
    }
    return allowedGB;
  }

  /** The GB of a pool that would bring the option's primary up to its floor. */
  owedGB(pool: number, { primary }: Option): number {
    const limit = this.limits.find(({ cdn }) => cdn === primary.cdn);
    if (!limit || limit.underFloorGB <= this.dustGB || limit.forced[pool] === 1) return 0;
    return limit.underFloorGB / (1 - limit.forced[pool]!);
  }

  take(pool: number, option: Option, gb: number): void {
    for (const limit of this.limits) {
      const addedGB = gb * (shareOf(option, limit.cdn) - limit.forced[pool]!);
      limit.underCapGB -= addedGB;
      limit.underFloorGB -= addedGB;
    }
  }
}
