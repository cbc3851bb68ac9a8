import { areaCode } from './area.js';
import { MultihomeError } from './error.js';
import { Field } from './field.js';
import { parseManifest, type ManifestServer } from './manifest.js';
import { readRules, type Rule } from './rules.js';

/** A server as every manifest will list it. */
export interface PlanServer extends Omit<ManifestServer, 'cdn' | 'priority'> {
  /** The areas that it is near. The service lists it before its CDN's other servers there. */
  areas?: string[];
}

export interface PlanCdn {
  id: string;
  servers: PlanServer[];
}

/** One part of a route: `weight` of the viewers use `cdn` first and, if it is named, `backup` second. */
export interface RouteShare {
  cdn: string;
  backup?: string;
  weight: number;
}

export interface PlanArea {
  /** Index in `Plan.routes` of the route that objects take here, unless an exception says otherwise. */
  route: number;
  /** The CDNs that serve the area, in the order in which they follow a route's own as backups. */
  order: string[];
  /** By lower-case profile: what replaces `route` and `order` for a request that names it. */
  profiles?: Record<string, { route: number; order: string[] }>;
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

/** What the optimizer decided. It holds no prices and no traffic figures. */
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

/** Checks a plan, down to every reference in it, and returns it without unknown fields. */
export function parsePlan(value: unknown): Plan {
  const root = new Field(value, 'plan-invalid');
  const version = root.get('version');
  if (typeof version.value === 'number' && version.value > 1) {
    version.fail(`is ${version.value}: this plan needs a newer release of Multihome`);
  }
  if (version.value !== 1) version.expected('1, as in a plan written by "multihome optimize"');
  const clients = root.get('clients').value;
  if (clients !== 'passive' && clients !== 'active') return root.get('clients').expected('passive or active');

  const serverIds = new Set<string>();
  const cdns = root
    .get('cdns')
    .items(1)
    .map((field): PlanCdn => {
      const id = field.get('id').text();
      return { id, servers: readServers(field.get('servers'), id, serverIds) };
    });
  const ids = cdns.map(({ id }) => id);
  if (new Set(ids).size < ids.length) root.get('cdns').fail('must not repeat an id');
  const cdn = (field: Field): string =>
    ids.find((id) => id === field.value) ?? field.expected('the id of a CDN');
  const cdnList = (field: Field): string[] => [...new Set(field.items().map(cdn))];

  const routes = root
    .get('routes')
    .items()
    .map((route) => {
      const shares = route.items().map((field): RouteShare => {
        const backup = field.get('backup');
        const weight = field.get('weight').number(1);
        return { cdn: cdn(field.get('cdn')), ...(backup.absent ? {} : { backup: cdn(backup) }), weight };
      });
      const total = shares.reduce((sum, { weight }) => sum + weight, 0);
      if (shares.length > 0 && Math.abs(total - 1) > 1e-6) route.fail('must have weights that add up to 1');
      return shares;
    });
  const route = (field: Field): number =>
    routes[field.number()] ? field.number() : field.expected('the index of a route');

  const readDefault = (field: Field): PlanArea => ({
    route: route(field.get('route')),
    order: cdnList(field.get('order')),
  });
  const defaults = root.get('defaults');
  const areas = mapValues(defaults.get('areas'), (field): PlanArea => {
    const profiles = field.get('profiles');
    return {
      ...readDefault(field),
      ...(profiles.absent ? {} : { profiles: mapValues(profiles, readDefault) }),
    };
  });
  if (!areas['*']) defaults.get('areas').fail('must have an entry for "*"');

  const readException = (field: Field): PlanException => {
    const profiles = field.get('profiles');
    return {
      cdns: cdnList(field.get('cdns')),
      routes: mapValues(field.get('routes'), route),
      ...(profiles.absent ? {} : { profiles: mapValues(profiles, (byArea) => mapValues(byArea, route)) }),
      objects: readObjects(field.get('objects')),
    };
  };
  return {
    version: 1,
    target: root.get('target').number(1),
    clients,
    cdns,
    rules: readRules(root.get('rules'), ids),
    routes,
    defaults: { cdns: cdnList(defaults.get('cdns')), areas },
    exceptions: root.get('exceptions').items().map(readException),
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
