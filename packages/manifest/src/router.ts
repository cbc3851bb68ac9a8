import { areaCode, findByArea, profileCode } from './area.js';
import { MultihomeError } from './error.js';
import type { Manifest, ManifestServer } from './manifest.js';
import { hashText, NameTable } from './name-table.js';
import {
  parsePlan,
  planValue,
  type Plan,
  type PlanArea,
  type PlanException,
  type RouteShare,
} from './plan.js';
import { allowsArea, allowsCdn, ruleMatcher, servedPath } from './rules.js';

export interface RouteRequest {
  /** The object's name, as in the demand file. It becomes the manifest's `path`. */
  object: string;
  /** The viewer's area. Without it, the route for `*` applies and any `allowAreas` rule refuses. */
  area?: string;
  /**
   * The quality level, as in the demand file. It routes an object that is newer than the plan, and picks
   * one bitrate's route where an object has several. Default: the object's most watched or, for a new
   * object, the area's mix of them.
   */
  profile?: string;
}

export interface ManifestRequest extends RouteRequest {
  /**
   * Any text that stays the same for one viewer. It fixes their side of a weighted split.
   * Default: the object's name, which sends all of an object's viewers the same way.
   */
  viewer?: string;
  /** Copied to the manifest. Seconds. */
  ttl?: number;
  /** Copied to the manifest. */
  reportUrl?: string;
}

/** `weight` of the viewers use these CDNs, the first first. */
export interface Ranking {
  weight: number;
  cdns: string[];
}

/**
 * An opened plan. Both methods throw a `MultihomeError`: `not-licensed` when a rule bars the area,
 * `no-cdn` when rules and features leave no CDN, and `request-invalid` for an unusable name or area.
 */
export interface Router extends Pick<Plan, 'target' | 'clients' | 'cdns' | 'rules'> {
  /** Every side of the object's split. Usually there is one, with a weight of 1. */
  rankings(request: RouteRequest): Ranking[];
  manifest(request: ManifestRequest): Manifest;
}

export const MAX_OBJECT_LENGTH = 2048;
export const MAX_CODE_LENGTH = 128;

/** Puts the planned CDNs first, then the area's others. `allows` has the last word on all of them. */
export function rankRoute(
  route: readonly RouteShare[],
  backups: readonly string[],
  allows: (cdn: string) => boolean,
): Ranking[] {
  const rank = (weight: number, cdn?: string, backup?: string): Ranking => {
    const cdns: string[] = [];
    for (const id of [cdn, backup, ...backups]) {
      if (id !== undefined && !cdns.includes(id) && allows(id)) cdns.push(id);
    }
    return { weight, cdns };
  };
  return route.length ? route.map(({ weight, cdn, backup }) => rank(weight, cdn, backup)) : [rank(1)];
}

function checkRequest({ object, area = '' }: RouteRequest): void {
  const refuse = (message: string): never => {
    throw new MultihomeError('request-invalid', message);
  };
  if (typeof object !== 'string' || object === '' || object.length > MAX_OBJECT_LENGTH) {
    refuse(`The object must be a name of 1 to ${MAX_OBJECT_LENGTH} characters.`);
  }
  // URL parsers drop tabs, line breaks and outer spaces, and resolve "..": each could dodge a rule.
  if (/\p{Cc}|^ | $/u.test(object) || /(^|\/)\.\.(\/|$)/.test(servedPath(object))) {
    refuse(`${JSON.stringify(object)} must not have control characters, outer spaces or a ".." folder.`);
  }
  if (typeof area !== 'string' || area.length > MAX_CODE_LENGTH) {
    refuse(`The area must be a code of at most ${MAX_CODE_LENGTH} characters.`);
  }
}

type Exception = Omit<PlanException, 'objects'>;

/** Its own function, so that nothing that outlives it holds on to the parsed names. */
function indexExceptions(exceptions: PlanException[]): (object: string) => Exception | undefined {
  const names = new NameTable();
  const owners = new Uint32Array(exceptions.reduce((sum, { objects }) => sum + objects.length, 0));
  let [hasRooted, hasEscaped] = [false, false];
  const kept = exceptions.map(({ objects, ...exception }, index) => {
    for (const object of objects) {
      owners[names.add(object)] = index;
      hasRooted ||= object.startsWith('/');
      hasEscaped ||= object.includes('%');
    }
    return exception;
  });
  const find = (name: string): Exception | undefined => {
    const id = names.find(name);
    return id < 0 ? undefined : kept[owners[id]!];
  };
  // Demand from a CDN's log has names such as `/a%20b.mp4`, and a viewer may ask for that as `a b.mp4`.
  const findPath = (path: string): Exception | undefined =>
    find(path) ?? (hasRooted ? find(`/${path}`) : undefined);
  return (object) => {
    const exact = find(object);
    if (exact) return exact;
    const path = servedPath(object);
    return findPath(path) ?? (hasEscaped && !/\p{Cs}/u.test(path) ? findPath(encodeURI(path)) : undefined);
  };
}

const own = <T>(record: Record<string, T> | undefined, key: string | undefined): T | undefined =>
  record && key !== undefined && Object.hasOwn(record, key) ? record[key] : undefined;

/** An area's route and order for one profile, spelt as plans store it. */
export const defaultsFor = (area: PlanArea, profile: string | undefined): PlanArea =>
  own(area.profiles, profile) ?? area;

/**
 * Checks a plan and indexes it. Open it once and keep the router.
 *
 * @param plan A plan file's text, or its parsed JSON.
 * @throws MultihomeError with the code `plan-invalid` and a message that names the field.
 */
export function openPlan(plan: unknown): Router {
  const { exceptions, defaults, routes, ...header } = parsePlan(planValue(plan));
  const exceptionOf = indexExceptions(exceptions);
  const matchRules = ruleMatcher(header.rules);
  const areas = new Map(Object.entries(defaults.areas).map(([code, area]) => [code, { code, ...area }]));
  const serversOf = new Map(header.cdns.map(({ id, servers }) => [id, servers]));

  function rankings(request: RouteRequest): Ranking[] {
    checkRequest(request);
    const { object } = request;
    const profile = request.profile === undefined ? undefined : profileCode(request.profile);
    const code = areaCode(request.area ?? '') || '*';
    const where = code === '*' ? 'an unknown area' : code;
    const rules = matchRules(object).map((index) => header.rules[index]!);
    if (!rules.every((rule) => allowsArea(rule, code))) {
      throw new MultihomeError('not-licensed', `"${object}" is not licensed in ${where}.`);
    }
    const area = findByArea(areas, code)!;
    const exception = exceptionOf(object);
    const special = own(own(exception?.profiles, profile), area.code) ?? own(exception?.routes, area.code);
    const usual = defaultsFor(area, profile);
    const route = routes[special ?? usual.route]!;
    const capable = (exception ?? defaults).cdns;
    // An exception's own route was chosen for the features needed there, which may be fewer than elsewhere.
    const vouched = (id: string): boolean =>
      special !== undefined && route.some(({ cdn, backup }) => id === cdn || id === backup);
    const ranked = rankRoute(
      route,
      usual.order,
      (id) => (capable.includes(id) || vouched(id)) && rules.every((rule) => allowsCdn(rule, id)),
    );
    if (ranked[0]!.cdns.length === 0) {
      const reason = 'the rules and its features exclude every CDN that serves there';
      throw new MultihomeError('no-cdn', `No CDN may serve "${object}" in ${where}: ${reason}.`);
    }
    return ranked;
  }

  function manifest(request: ManifestRequest): Manifest {
    const { object, viewer = object, ttl, reportUrl } = request;
    const sides = rankings(request);
    let point = sides.length > 1 ? (hashText(viewer) >>> 0) / 2 ** 32 : 0;
    const { cdns } = sides.find(({ weight }) => (point -= weight) < 0) ?? sides.at(-1)!;
    const servers: ManifestServer[] = [];
    cdns.forEach((cdn, priority) => {
      for (const server of serversOf.get(cdn)!) {
        const { id, baseUrl, query, headers, credentials } = server;
        const listed: ManifestServer = { id, cdn, priority, baseUrl };
        if (query) listed.query = query;
        if (headers) listed.headers = { ...headers };
        if (credentials) listed.credentials = credentials;
        servers.push(listed);
      }
    });
    const result: Manifest = { version: 1, path: object, servers };
    if (ttl !== undefined) result.ttl = ttl;
    if (reportUrl !== undefined) result.reportUrl = reportUrl;
    return result;
  }

  return { ...header, rankings, manifest };
}
