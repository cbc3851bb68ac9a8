import { areaCode } from './area.js';
import { MultihomeError } from './error.js';
import { Field } from './field.js';
import { parseManifest, type ManifestServer } from './manifest.js';
import { readRulesInSteps, type Rule } from './rules.js';
import { mapInSteps, type Steps } from './steps.js';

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

/** What the optimizer decided. It holds no prices and no volumes. */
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

/** Fields that only the player has a use for, and what the manifest format wants of them. */
const PASSED_ON = {
  headers: 'an object of header names with one-line ASCII values',
  credentials: 'omit, same-origin or include',
};

/** Checks a CDN's servers. One without an id is named after the CDN. */
export function readServers(list: Field, cdnId: string, takenIds: Set<string>): PlanServer[] {
  return list.items(1, 1000).map((field, index) => {
    const id = field.get('id').absent ? `${cdnId}-${index + 1}` : field.get('id').text();
    if (takenIds.has(id)) field.fail(`has the id "${id}", which another server has`);
    takenIds.add(id);
    const baseUrl = field.get('baseUrl').text();
    if (!/^https?:\/\/[^?#]+$/i.test(baseUrl) || !URL.canParse(baseUrl)) {
      field.get('baseUrl').expected('an http or https URL without "?" or "#" (a token goes in query)');
    }
    const server: PlanServer = { id, baseUrl: new URL(baseUrl).href };
    const areas = field.get('areas');
    if (!areas.absent) server.areas = areas.items().map((area) => areaCode(area.text()));
    const query = field.get('query');
    if (!query.absent && query.value !== '') server.query = query.text().replace(/^\?/, '');
    for (const [key, expected] of Object.entries(PASSED_ON)) {
      const { absent, value } = field.get(key);
      if (absent) continue;
      try {
        parseManifest({
          version: 1,
          path: '-',
          servers: [{ ...server, cdn: cdnId, priority: 0, [key]: value }],
        });
      } catch {
        field.get(key).expected(expected);
      }
      Object.assign(server, { [key]: value });
    }
    return server;
  });
}

function mapValues<T>(record: Field, read: (field: Field) => T): Record<string, T> {
  return Object.fromEntries(record.entries().map(([key, field]) => [key, read(field)]));
}

/** There may be millions, so they are checked in place. */
function readObjects(list: Field): string[] {
  const { value } = list;
  const valid = Array.isArray(value) && value.every((name) => typeof name === 'string');
  return valid ? value : list.expected('a list of object names');
}

/** Parses a plan file's text. Anything else is taken to be parsed already. */
export function planValue(source: unknown): unknown {
  if (typeof source !== 'string') return source;
  try {
    return JSON.parse(source.replace(/^\uFEFF/, ''));
  } catch (cause) {
    throw new MultihomeError('plan-invalid', 'The plan is not JSON, or it is cut short.', { cause });
  }
}

/** `{ [key]: value }` for a field that is there, to spread into what is being read. */
function optional<K extends string, T>(parent: Field, key: K, read: (field: Field) => T): { [key in K]?: T } {
  const field = parent.get(key);
  return field.absent ? {} : ({ [key]: read(field) } as Record<K, T>);
}

const readShare = (field: Field): number => field.number(1);

function readCdns(list: Field): PlanCdn[] {
  const serverIds = new Set<string>();
  const cdns = list.items(1).map((field): PlanCdn => {
    const id = field.get('id').text();
    return {
      id,
      servers: readServers(field.get('servers'), id, serverIds),
      ...optional(field, 'share', (share) => share.number()),
      ...optional(field, 'maxShare', (share) => share.number()),
    };
  });
  if (new Set(cdns.map(({ id }) => id)).size < cdns.length) list.fail('must not repeat an id');
  return cdns;
}

const readCdn = (field: Field, ids: string[]): string =>
  ids.find((id) => id === field.value) ?? field.expected('the id of a CDN');

const readCdnList = (list: Field, ids: string[]): string[] => [
  ...new Set(list.items().map((field) => readCdn(field, ids))),
];

function readRoute(route: Field, ids: string[]): RouteShare[] {
  const shares = route.items().map((field): RouteShare => ({
    cdn: readCdn(field.get('cdn'), ids),
    ...optional(field, 'backup', (backup) => readCdn(backup, ids)),
    weight: readShare(field.get('weight')),
  }));
  const total = shares.reduce((sum, { weight }) => sum + weight, 0);
  if (shares.length > 0 && Math.abs(total - 1) > 1e-6) route.fail('must have weights that add up to 1');
  return shares;
}

function readForecast(forecast: Field, ids: string[]): AreaForecast {
  const byCdn = (record: Field): Record<string, number> => {
    for (const [id, field] of record.entries()) if (!ids.includes(id)) field.fail('is not the id of a CDN');
    return mapValues(record, readShare);
  };
  const read = {
    ...optional(forecast, 'share', readShare),
    ...optional(forecast, 'primaries', byCdn),
    ...optional(forecast, 'expected', (byProfile) => mapValues(byProfile, byCdn)),
    ...optional(forecast, 'explore', byCdn),
  };
  const exploring = Object.values(read.explore ?? {}).reduce((sum, share) => sum + share, 0);
  if (exploring >= 1) forecast.get('explore').fail('must have shares that add up to less than 1');
  return read;
}

/** Checks a plan, down to every reference in it, and returns it without unknown fields. */
export function* parsePlan(value: unknown): Steps<Plan> {
  const root = new Field(value, 'plan-invalid');
  const version = root.get('version');
  if (typeof version.value === 'number' && version.value > 1) {
    version.fail(`is ${version.value}: this plan needs a newer release of Multihome`);
  }
  if (version.value !== 1) version.expected('1, as in a plan written by "multihome optimize"');
  const clients = root.get('clients').value;
  if (clients !== 'passive' && clients !== 'active') return root.get('clients').expected('passive or active');

  const cdns = readCdns(root.get('cdns'));
  const ids = cdns.map(({ id }) => id);
  const routes = yield* mapInSteps(root.get('routes').items(), (field) => readRoute(field, ids));
  const route = (field: Field): number =>
    routes[field.number()] ? field.number() : field.expected('the index of a route');

  const readDefault = (field: Field): PlanArea => ({
    route: route(field.get('route')),
    order: readCdnList(field.get('order'), ids),
  });
  const readArea = ([code, field]: [string, Field]): [string, PlanArea] => [
    code,
    {
      ...readDefault(field),
      ...optional(field, 'profiles', (profiles) => mapValues(profiles, readDefault)),
      ...optional(field, 'forecast', (forecast) => readForecast(forecast, ids)),
    },
  ];
  const defaults = root.get('defaults');
  const areas = Object.fromEntries(yield* mapInSteps(defaults.get('areas').entries(), readArea));
  if (!areas['*']) defaults.get('areas').fail('must have an entry for "*"');

  const readException = (field: Field): PlanException => ({
    cdns: readCdnList(field.get('cdns'), ids),
    routes: mapValues(field.get('routes'), route),
    ...optional(field, 'profiles', (profiles) => mapValues(profiles, (byArea) => mapValues(byArea, route))),
    objects: readObjects(field.get('objects')),
  });
  return {
    version: 1,
    target: readShare(root.get('target')),
    clients,
    cdns,
    rules: yield* readRulesInSteps(root.get('rules'), ids),
    routes,
    defaults: { cdns: readCdnList(defaults.get('cdns'), ids), areas },
    exceptions: yield* mapInSteps(root.get('exceptions').items(), readException),
  };
}

/** A plan's file: JSON with one line for each CDN, rule, route, area and exception, so that it diffs well. */
export function formatPlan(plan: Plan): string {
  const json = JSON.stringify;
  const lines = (items: string[]): string => (items.length ? `\n    ${items.join(',\n    ')}\n  ` : '');
  const list = (items: unknown[]): string => `[${lines(items.map((item) => json(item)))}]`;
  const areas = Object.entries(plan.defaults.areas).map(([code, area]) => `${json(code)}: ${json(area)}`);
  return `{
  "version": ${plan.version},
  "target": ${plan.target},
  "clients": ${json(plan.clients)},
  "cdns": ${list(plan.cdns)},
  "rules": ${list(plan.rules)},
  "routes": ${list(plan.routes)},
  "defaults": {"cdns": ${json(plan.defaults.cdns)}, "areas": {${lines(areas)}}},
  "exceptions": ${list(plan.exceptions)}
}
`;
}
