import { MultihomeError } from './error.js';
import { Field } from './field.js';
import type { AreaForecast, Plan, PlanArea, PlanCdn, PlanException, RouteShare } from './plan.js';
import { readServers } from './read-servers.js';
import { readRulesInSteps } from './rules.js';
import { mapInSteps, type Steps } from './steps.js';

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
