import type { ManifestServer } from './manifest.js';
import type { Rule } from './rules.js';

/** A server as every manifest will list it. */
export interface PlanServer extends Omit<ManifestServer, 'cdn' | 'priority'> {
  /** The areas that it is near. The service lists it before its CDN's other servers there. */
  areas?: string[];
}

export interface PlanCdn {
  id: string;
  servers: PlanServer[];
  /** What the plan expects it to carry, backup traffic included, as a share of all the demand's bytes. */
  share?: number;
  /** The most that its contract lets it carry, as such a share. Absent if there is no cap. */
  maxShare?: number;
}

/** One part of a route: `weight` of the viewers use `cdn` first and, if it is named, `backup` second. */
export interface RouteShare {
  cdn: string;
  backup?: string;
  weight: number;
}

/** What the plan expects of one area. A plan from release 0.1 has none of it. */
export interface AreaForecast {
  /** The area's share of all the demand's bytes. */
  share?: number;
  /** By CDN: the share of the area's views that have it first, exploring included. */
  primaries?: Record<string, number>;
  /** By profile and CDN: the measured success that the plan was made with. `*` is the mix of all views. */
  expected?: Record<string, Record<string, number>>;
  /** By CDN: the share of viewers who try it first, so that their reports measure it. */
  explore?: Record<string, number>;
}

export interface PlanArea {
  /** Index in `Plan.routes` of the route that objects take here, unless an exception says otherwise. */
  route: number;
  /** The CDNs that serve the area, in the order in which they follow a route's own as backups. */
  order: string[];
  /** By lower-case profile: what replaces `route` and `order` for a request that names it. */
  profiles?: Record<string, { route: number; order: string[] }>;
  forecast?: AreaForecast;
}

/** Objects that need other features than most, or take another route somewhere. */
export interface PlanException {
  /** The CDNs that have these objects' features. */
  cdns: string[];
  /** Route indexes by area. */
  routes: Record<string, number>;
  /** Route indexes by profile and area, where one object's bitrates go different ways. */
  profiles?: Record<string, Record<string, number>>;
  objects: string[];
}

/** What the optimizer decided. It holds no prices, and traffic only as shares. */
export interface Plan {
  version: 1;
  /** The share of views without a freeze that the plan was made for. */
  target: number;
  clients: 'passive' | 'active';
  cdns: PlanCdn[];
  rules: Rule[];
  routes: RouteShare[][];
  defaults: {
    /** The CDNs that have the features that most objects need. */
    cdns: string[];
    /** By upper-case area code. `*` is always present. */
    areas: Record<string, PlanArea>;
  };
  exceptions: PlanException[];
}
