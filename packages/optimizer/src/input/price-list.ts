import { areaCode, Field, readRules, readServers, type PlanCdn, type Rule } from '@multihome/manifest';
import { LIMITS } from '../limits.js';

/** Within its range of volumes, a tier's bill is the straight line `intercept + perGB * volume`. */
export interface Tier {
  fromGB: number;
  toGB: number;
  perGB: number;
  intercept: number;
}

export interface Region {
  /** Among the regions of all CDNs. */
  index: number;
  id: string;
  cdn: number;
  tiers: Tier[];
  perRequest: number;
}

export interface Level {
  fee: number;
  includedGB: number;
  overagePerGB: number | undefined;
}

export interface Cdn extends Pick<PlanCdn, 'id' | 'servers'> {
  index: number;
  features: string[];
  regions: Region[];
  regionByArea: Map<string, Region>;
  levels: Level[];
  /** Whether a level is owed even with no traffic. */
  committed: boolean;
  minimumSpend: number;
  freeGB: number;
  freeRequests: number;
  minShare: number;
  maxShare: number;
}

/** A checked price list, with every volume in GB. */
export interface PriceList {
  currency: string | undefined;
  cdns: Cdn[];
  regions: Region[];
}

type Warn = ((message: string) => void) | undefined;

const GB_PER_GIB = 2 ** 30 / 1e9;
/** Far above any real price or volume, and far below what would overflow or upset the solver. */
const MAX_FIGURE = 1e15;

const inBothUnits = (...stems: string[]): string[] => stems.flatMap((stem) => [`${stem}GB`, `${stem}GiB`]);

function optional(field: Field, fallback: number, most = MAX_FIGURE): number {
  if (field.absent) return fallback;
  // The message names the upper limit only when that is what is wrong.
  return field.number() <= most ? field.number() : field.number(most);
}

/** Reads `<stem>GB` or `<stem>GiB`, as a volume in GB or a price for one GB. */
function inGB(parent: Field, stem: string, kind: 'volume' | 'price'): number | undefined {
  const gb = parent.get(`${stem}GB`);
  const gib = parent.get(`${stem}GiB`);
  if (gib.absent) return gb.absent ? undefined : optional(gb, 0);
  if (!gb.absent) gib.fail(`cannot be given together with ${stem}GB`);
  return kind === 'volume' ? optional(gib, 0) * GB_PER_GIB : optional(gib, 0) / GB_PER_GIB;
}

function readTiers(list: Field, warn: Warn): Tier[] {
  let fromGB = 0;
  let billSoFar = 0;
  return list.items(1, LIMITS.tiersPerRegion).map((field, index, all) => {
    field.checkKeys(inBothUnits('upTo', 'per'), warn);
    const perGB = inGB(field, 'per', 'price') ?? field.get('perGB').number();
    const toGB = inGB(field, 'upTo', 'volume') ?? Infinity;
    const limit = field.get(field.get('upToGiB').absent ? 'upToGB' : 'upToGiB');
    if (index === all.length - 1) {
      if (!limit.absent) limit.fail('must be left out of the last tier, which has no end');
    } else if (limit.absent || toGB <= fromGB) {
      limit.expected(`a cumulative volume, above the ${fromGB} GB at which this tier starts`);
    }
    const tier = { fromGB, toGB, perGB, intercept: billSoFar - perGB * fromGB };
    billSoFar += perGB * (toGB - fromGB);
    fromGB = toGB;
    return tier;
  });
}

function readLevel(field: Field, warn: Warn): Level {
  field.checkKeys(['fee', ...inBothUnits('included', 'overagePer')], warn);
  const includedGB = inGB(field, 'included', 'volume') ?? field.get('includedGB').number();
  const overagePerGB = inGB(field, 'overagePer', 'price');
  if (includedGB === 0 && overagePerGB === undefined)
    field.fail('must include a volume or price the overage');
  return { fee: field.get('fee').number(MAX_FIGURE), includedGB, overagePerGB };
}

type Terms = Omit<Cdn, 'id' | 'servers' | 'index' | 'features' | 'regions' | 'regionByArea'>;

const TERMS = ['subscriptions', 'commitment', 'minimumSpend', 'freeRequests', 'minShare', 'maxShare'];

function readTerms(field: Field, warn: Warn): Terms {
  const subscriptions = field.get('subscriptions');
  const commitment = field.get('commitment');
  if (!subscriptions.absent && !commitment.absent)
    commitment.fail('cannot be given together with subscriptions');
  const offered = subscriptions.absent ? [] : subscriptions.items(1, LIMITS.subscriptionsPerCdn);
  const maxShare = optional(field.get('maxShare'), 1, 1);
  return {
    levels: (commitment.absent ? offered : [commitment]).map((level) => readLevel(level, warn)),
    committed: !commitment.absent,
    minimumSpend: optional(field.get('minimumSpend'), 0),
    freeGB: inGB(field, 'free', 'volume') ?? 0,
    freeRequests: optional(field.get('freeRequests'), 0),
    minShare: optional(field.get('minShare'), 0, maxShare),
    maxShare,
  };
}

function uniqueId(field: Field, taken: { id: string }[]): string {
  const id = field.text();
  if (taken.some((other) => other.id.toLowerCase() === id.toLowerCase()))
    field.fail(`repeats the id "${id}"`);
  return id;
}

function addRegion(field: Field, cdn: Cdn, { regions }: PriceList, warn: Warn): void {
  field.checkKeys(['id', 'areas', 'tiers', 'per10kRequests'], warn);
  const prepaid = field.get('tiers').absent && cdn.levels.length > 0;
  const region: Region = {
    index: regions.length,
    id: uniqueId(field.get('id'), cdn.regions),
    cdn: cdn.index,
    tiers: prepaid
      ? [{ fromGB: 0, toGB: Infinity, perGB: 0, intercept: 0 }]
      : readTiers(field.get('tiers'), warn),
    perRequest: optional(field.get('per10kRequests'), 0) / 10_000,
  };
  for (const area of field.get('areas').items(1, LIMITS.areas)) {
    const code = areaCode(area.text());
    const owner = cdn.regionByArea.get(code) ?? region;
    if (owner !== region) area.fail(`is ${code}, which is already in region "${owner.id}"`);
    cdn.regionByArea.set(code, region);
  }
  regions.push(region);
  cdn.regions.push(region);
}

export function parsePriceList(value: unknown, warn?: Warn): PriceList {
  const root = new Field(value, 'prices-invalid');
  root.checkKeys(['cdns', 'currency'], warn);
  const currency = root.get('currency');
  const list: PriceList = { currency: currency.absent ? undefined : currency.text(), cdns: [], regions: [] };
  const serverIds = new Set<string>();
  for (const field of root.get('cdns').items(1, LIMITS.cdns)) {
    field.checkKeys(['id', 'features', 'servers', 'regions', ...TERMS, ...inBothUnits('free')], warn);
    const id = uniqueId(field.get('id'), list.cdns);
    const features = field.get('features');
    for (const server of field.get('servers').items(1))
      server.checkKeys(['id', 'baseUrl', 'query', 'headers', 'credentials', 'areas'], warn);
    const cdn: Cdn = {
      index: list.cdns.length,
      id,
      features: features.absent ? [] : features.items().map((feature) => feature.text().toLowerCase()),
      servers: readServers(field.get('servers'), id, serverIds),
      regions: [],
      regionByArea: new Map(),
      ...readTerms(field, warn),
    };
    for (const { baseUrl } of cdn.servers) {
      if (!baseUrl.endsWith('/'))
        warn?.(`${baseUrl} does not end in "/", and paths are appended to it as it is.`);
    }
    for (const region of field.get('regions').items(1, LIMITS.regionsPerCdn))
      addRegion(region, cdn, list, warn);
    list.cdns.push(cdn);
  }
  return list;
}

export function parseRules(value: unknown, { cdns }: PriceList, warn?: Warn): Rule[] {
  const root = new Field(value, 'rules-invalid');
  root.checkKeys(['rules'], warn);
  const ids = cdns.map(({ id }) => id);
  return readRules(root.get('rules'), ids, warn);
}
