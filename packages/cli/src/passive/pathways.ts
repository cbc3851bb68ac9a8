import { MultihomeError, type PlanServer, type Ranking } from '@multihome/manifest';
import { pathOf, type ServedPlan } from '@multihome/server';

export interface Pathway {
  /** The CDN's id. */
  id: string;
  server: PlanServer;
  /** Where the playlist or MPD itself would be on this CDN. */
  documentUrl: string;
}

export interface Steering {
  url: string;
  /** The first is the default, for a player that gets no answer. */
  pathways: Pathway[];
  /** The base URLs of all the plan's servers. */
  bases: string[];
  warn: (message: string) => void;
}

export function cannotSteer(problem: string): never {
  throw new MultihomeError('cannot-steer', `Cannot add pathways: ${problem}.`);
}

/** Every CDN that steering may name for the object in some area. */
export function pathwaysFor(plan: ServedPlan, object: string): Pathway[] {
  if (/^https?:\/\//i.test(object))
    cannotSteer("--object must be the path under the servers' baseUrl, not a URL");
  const { router } = plan;
  const areas = new Set(['*', ...plan.areas, ...router.rules.flatMap(({ allowAreas }) => allowAreas ?? [])]);
  const rankings = [...areas].flatMap((area): Ranking[] => {
    try {
      return router.rankings({ object, area });
    } catch (error) {
      if (error instanceof MultihomeError && error.code !== 'request-invalid') return [];
      throw error;
    }
  });
  const ids = [...new Set(rankings.flatMap(({ cdns }) => cdns))];
  if (ids.length === 0) cannotSteer(`no CDN may serve "${object}" in any area`);
  return ids.map((id) => {
    if (!/^[\w.-]+$/.test(id)) {
      cannotSteer(
        `the CDN id "${id}" names a pathway, so it may hold only letters, digits, ".", "-" and "_"`,
      );
    }
    const server = plan.nearestFirst(id, '*')[0]![0]!;
    const path = /%[0-9a-f]{2}/i.test(object) ? object : pathOf(object);
    return {
      id,
      server,
      documentUrl: server.baseUrl + (server.baseUrl.endsWith('/') ? path.replace(/^\/+/, '') : path),
    };
  });
}

/** A reference as an absolute URL on a pathway, or nothing if it lies on a host that is not in the plan. */
export function moveTo(
  { server, documentUrl }: Pathway,
  reference: string,
  bases: string[],
): string | undefined {
  if (!URL.canParse(reference, documentUrl)) cannotSteer(`"${reference.split('?')[0]}" is not a URL`);
  const { href } = new URL(reference, documentUrl);
  if (!isAbsolute(reference)) return href;
  const [base] = bases.filter((each) => href.startsWith(each)).sort((a, b) => b.length - a.length);
  if (base === undefined) return undefined;
  const path = href.slice(base.length);
  // Its query may be one CDN's token, which must not reach another.
  return server.baseUrl + (base === server.baseUrl ? path : path.replace(/\?.*/s, ''));
}

export const isAbsolute = (reference: string): boolean => /^([a-z][a-z\d+.-]*:|\/\/)/i.test(reference);
