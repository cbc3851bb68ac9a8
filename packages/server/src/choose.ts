import { isLocal, senderOf, spread } from './address.js';
import type { Call } from './call.js';
import { refuse } from './refusal.js';

/** Text that stays the same for one viewer, where there is any. Chance keeps a split's weights otherwise. */
export function viewerKey(call: Call): string {
  const given = call.parameter('viewer');
  if (given) return given;
  const address = call.address();
  return address && !isLocal(address) ? senderOf(address) : String(Math.random());
}

interface Choice {
  object: string;
  profile: string | undefined;
  /** Default: `viewerKey`, which is worked out only if it is needed. */
  key?: string;
  /** Whether the client has backups and sends reports, and so may try a demoted CDN. */
  active?: boolean;
}

/** The CDNs for one viewer, best first: the plan's order, less the drained, with the demoted last. */
export function chooseCdns(call: Call, { object, profile, key, active }: Choice): string[] {
  const { plan, drained, health, settings, counters } = call.state;
  const { area } = call;
  const sides = plan.router.rankings({ object, area, profile });
  if (settings.strictAreas && plan.mayBeDenied(object, area)) {
    refuse(
      'not-licensed',
      `"${object}" is not licensed everywhere, and the viewer's area is not known well enough.`,
    );
  }
  let point = sides.length > 1 ? spread((key ??= viewerKey(call))) : 0;
  let { cdns } = sides.find(({ weight }) => (point -= weight) < 0) ?? sides.at(-1)!;
  if (drained.size > 0) {
    const open = cdns.filter((cdn) => !drained.has(cdn));
    // A drained CDN is still better than no picture.
    if (open.length > 0) cdns = open;
  }
  const zone = plan.zoneOf(area);
  cdns = health.reorder(cdns, zone, active ? () => spread(`trial ${(key ??= viewerKey(call))}`) : undefined);
  counters.sent.add(1, cdns[0], zone);
  return cdns;
}
