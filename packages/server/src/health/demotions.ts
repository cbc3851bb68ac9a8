import type { ServedPlan } from '../served-plan.js';
import type { Finding } from './judge.js';
import { trialShare, type Scope, type Verdict } from './verdict.js';

export type Demotion = Verdict & { finding: Finding };

export interface Viewer {
  /** From 0 up to 1: the same for one viewer and purpose, and unrelated between purposes. */
  point: (purpose: string) => number;
  hasBackup: boolean;
}

/** The demotions in force under one plan, and what they do to a ranking. */
export class Demotions {
  readonly all: Demotion[];
  private readonly byZone = new Map<string, Demotion[]>();
  /** For each CDN with a cap: the share of degraded CDNs' viewers that it has room for. */
  private readonly room = new Map<string, number>();

  constructor(
    readonly plan: ServedPlan,
    verdicts: Verdict[],
  ) {
    this.all = verdicts.filter((verdict): verdict is Demotion => !!verdict.finding && plan.has(verdict.cdn));
    for (const each of this.all) this.byZone.set(each.zone, [...(this.byZone.get(each.zone) ?? []), each]);
    for (const { id, share = 0, maxShare } of plan.router.cdns) {
      if (maxShare === undefined) continue;
      // Any of the moved traffic may come to this CDN, so it is taken that all of it does.
      const left = maxShare - share - this.trafficOf('failing', id);
      this.room.set(id, left > 0 ? Math.min(1, left / this.trafficOf('degraded', id)) : 0);
    }
  }

  /** Those that apply to a viewer. Reports without a profile are of every profile, so theirs apply to all. */
  in({ zone, profile }: Scope): Demotion[] | undefined {
    return this.byZone.get(zone)?.filter((each) => each.profile === '*' || each.profile === profile);
  }

  /** The share of a degraded CDN's viewers that this CDN may take. */
  roomOn(cdn: string): number {
    return this.room.get(cdn) ?? 1;
  }

  /** Moves demoted CDNs to the end, where they still serve as backups. */
  reorder(cdns: string[], demotions: Demotion[], nowMs: number, { point, hasBackup }: Viewer): string[] {
    const applying = demotions.filter((each) => point('trial') >= trialShare(each, nowMs, hasBackup));
    const having = (state: Finding['state']): string[] =>
      cdns.filter((cdn) => applying.some((each) => each.cdn === cdn && each.finding.state === state));
    const failing = having('failing');
    const degraded = having('degraded').filter((cdn) => !failing.includes(cdn));
    const usable = cdns.filter((cdn) => !failing.includes(cdn));
    const sound = usable.filter((cdn) => !degraded.includes(cdn));
    if (!degraded.includes(usable[0]!)) return [...sound, ...degraded, ...failing];
    const first = sound.find((cdn) => point('room') < this.roomOn(cdn)) ?? usable[0]!;
    return [...new Set([first, ...sound, ...degraded, ...failing])];
  }

  /** The share of all bytes that the plan gave to other CDNs where they are now in this state. */
  private trafficOf(state: Finding['state'], except: string): number {
    const shares = new Map<string, number>();
    for (const { zone, cdn, finding } of this.all) {
      // The plan does not divide an area's traffic by profile, so any profile stands for all of it, once.
      if (finding.state === state && cdn !== except)
        shares.set(`${zone}\n${cdn}`, this.plan.trafficOf(zone, cdn));
    }
    return [...shares.values()].reduce((sum, share) => sum + share, 0);
  }
}
