import { isIP } from 'node:net';
import { findByArea, MultihomeError, rankRoute, type Plan, type PlanArea } from '@multihome/manifest';
import type { ServedPlan } from '@multihome/server';

/** What a name resolves to in one area: for each side of the split, a host name or an address. */
export type DnsAnswer = { cdn: string; host: string; weight: number }[];

export function cannotExport(problem: string): never {
  throw new MultihomeError('cannot-export', `Cannot export to DNS: ${problem}.`);
}

/**
 * The plan as far as DNS can follow it: every object and profile takes its area's usual route, with no backup.
 * Objects that a rule or a feature keeps off that route are taken to go through the redirector.
 */
export function withoutObjects(plan: Plan, drained: ReadonlySet<string>): Plan {
  const open = (ids: string[]): string[] => ids.filter((id) => !drained.has(id));
  const areas = Object.entries(plan.defaults.areas).map(([code, { route, order }]): [string, PlanArea] => [
    code,
    { route, order },
  ]);
  return {
    ...plan,
    clients: 'passive',
    defaults: { cdns: open(plan.defaults.cdns), areas: Object.fromEntries(areas) },
    exceptions: plan.exceptions.map(({ cdns, objects }) => ({ cdns: open(cdns), routes: {}, objects })),
  };
}

/** The answer for `*`, for each of the plan's areas, and for each area that has a server of its own. */
export function dnsAnswers(
  plan: Plan,
  served: ServedPlan,
  drained: ReadonlySet<string>,
): Map<string, DnsAnswer> {
  const planned = new Map(Object.entries(plan.defaults.areas));
  const answers = new Map<string, DnsAnswer>();
  for (const area of [...new Set([...served.areas, ...served.serverAreas])].sort()) {
    const { route, order } = findByArea(planned, area)!;
    const answer: DnsAnswer = [];
    const sides = rankRoute(plan.routes[route]!, order, (id) => plan.defaults.cdns.includes(id));
    for (const { cdns: able, weight } of sides) {
      const cdn = able.find((id) => !drained.has(id)) ?? able[0];
      if (cdn === undefined || weight === 0) continue;
      const host = new URL(served.nearestFirst(cdn, area)[0]![0]!.baseUrl).hostname.replace(/^\[|\]$/g, '');
      const same = answer.find((side) => side.host === host);
      if (same) same.weight += weight;
      else answer.push({ cdn, host, weight });
    }
    if (new Set(answer.map(({ host }) => isIP(host))).size > 1) {
      cannotExport(`the split in ${area} mixes host names and addresses, or IPv4 and IPv6`);
    }
    if (answer.length > 0) answers.set(area, answer);
  }
  if (answers.size === 0) cannotExport('no CDN serves any area');
  // DNS has to say something to everyone.
  if (!answers.has('*')) answers.set('*', answers.values().next().value!);
  return answers;
}

/** What the publisher has to know before pointing a name at these answers. */
export function dnsWarnings(plan: Plan, answers: Map<string, DnsAnswer>): string[] {
  const warnings: string[] = [];
  const used = [...new Set([...answers.values()].flat().map(({ cdn }) => cdn))];
  if (plan.rules.length > 0) {
    const globs = plan.rules.slice(0, 5).map(({ objects }) => objects);
    warnings.push(
      `DNS cannot apply rules. Keep these objects off its name: ${globs.join(', ')}${plan.rules.length > 5 ? ' and more' : ''}.`,
    );
  }
  const unfit = plan.exceptions.filter(({ cdns }) => used.some((cdn) => !cdns.includes(cdn)));
  if (unfit.length > 0) {
    const count = unfit.reduce((sum, { objects }) => sum + objects.length, 0);
    warnings.push(
      `Some objects need a feature that not every CDN has (${count}, such as ${unfit[0]!.objects[0]}). ` +
        'Keep them off the name.',
    );
  }
  const servers = plan.cdns.filter(({ id }) => used.includes(id)).flatMap((cdn) => cdn.servers);
  const shapes = servers
    .map(({ baseUrl }) => new URL(baseUrl))
    .map(({ port, pathname }) => `${port} ${pathname}`);
  if (new Set(shapes).size > 1 || servers.some(({ query }) => query)) {
    warnings.push(
      'DNS picks only the host, but the servers differ in port, path or query. Each must take the same URL.',
    );
  }
  return warnings;
}
