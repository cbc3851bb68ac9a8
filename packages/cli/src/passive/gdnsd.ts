import { findByArea, isCountry } from '@multihome/manifest';
import { cannotExport, type DnsAnswer } from './dns-plan.js';

interface GdnsdSources {
  /** The database's absolute path. */
  geoip?: string;
  /** Areas by CIDR range. They override the database. */
  networks: Map<string, string>;
  warn: (message: string) => void;
}

type Tree = { [key: string]: string | Tree };

/** gdnsd files countries under continents, on which databases disagree. Each is listed under all. */
const CONTINENTS = ['AF', 'AN', 'AS', 'EU', 'NA', 'OC', 'SA'];
const MAX_DATACENTERS = 254;
const WEIGHT_SCALE = 10_000;

const quote = (text: string): string => `"${text.replace(/["\\]/g, '\\$&')}"`;

function format(tree: Tree, indent = ''): string {
  const entries = Object.entries(tree).map(([key, value]) => {
    const text = typeof value === 'string' ? value : `{\n${format(value, `${indent}  `)}${indent}}`;
    return `${indent}${/^\w+$/.test(key) ? key : quote(key)} => ${text}\n`;
  });
  return entries.join('');
}

const isInDatabase = (area: string): boolean => /^..(-[A-Z\d]{1,3})?$/.test(area) && isCountry(area);

/** A name ends in a dot, or gdnsd would add the zone's origin. */
const target = (host: string): string => quote(/^[\d.]+$|:/.test(host) ? host : host.replace(/\.?$/, '.'));

function countryMap(areas: string[], listFor: (area: string) => string): Tree {
  const countries: Tree = {};
  for (const country of new Set(areas.map((area) => area.slice(0, 2)))) {
    const parts = areas.filter((area) => area.startsWith(`${country}-`));
    const own = listFor(country);
    countries[country] =
      parts.length === 0
        ? own
        : { default: own, ...Object.fromEntries(parts.map((area) => [area.slice(3), listFor(area)])) };
  }
  return countries;
}

/** The `plugins` section of a gdnsd configuration. Each distinct answer is one of its "datacenters". */
export function gdnsdPlugins(
  answers: Map<string, DnsAnswer>,
  { geoip, networks, warn }: GdnsdSources,
): string {
  const names = new Map<string, string>();
  const dcmap: Tree = {};
  const weighted: Tree = {};
  const listFor = (area: string): string => {
    const answer = findByArea(answers, area)!;
    const key = JSON.stringify(answer);
    if (!names.has(key)) {
      const name = `${answer.map(({ cdn }) => cdn.replace(/\W/g, '_').slice(0, 20)).join('_')}_${names.size + 1}`;
      names.set(key, name);
      dcmap[name] = answer.length > 1 ? quote(`%weighted!${name}`) : target(answer[0]!.host);
      const sides = answer.map(({ host, weight }, index) => [
        `side${index + 1}`,
        `[ ${target(host)}, ${Math.max(1, Math.round(weight * WEIGHT_SCALE))} ]`,
      ]);
      if (answer.length > 1) weighted[name] = Object.fromEntries(sides) as Tree;
    }
    return `[ ${names.get(key)} ]`;
  };

  // With no match, gdnsd answers with the first datacenter, so that has to be the one for `*`.
  listFor('*');
  const areas = [...answers.keys()].filter((area) => area !== '*');
  const mapped = geoip === undefined ? [] : areas.filter(isInDatabase);
  const listed = new Set(networks.values());
  const lost = areas.filter((area) => !mapped.includes(area) && !listed.has(area));
  if (lost.length > 0)
    warn(`No address is known to be in ${lost.join(', ')}. List their ranges with --networks.`);
  const countries = countryMap(mapped, listFor);
  const nets = Object.fromEntries([...networks].map(([network, area]) => [network, listFor(area)]));
  if (names.size > MAX_DATACENTERS) cannotExport(`gdnsd takes ${MAX_DATACENTERS} different answers at most`);

  const map: Tree = { datacenters: `[ ${[...names.values()].join(', ')} ]` };
  if (geoip !== undefined) {
    map.geoip2_db = quote(geoip);
    map.map = Object.fromEntries(CONTINENTS.map((continent) => [continent, countries]));
  }
  if (networks.size > 0) map.nets = nets;
  const plugins: Tree = {
    geoip: { maps: { multihome: map }, resources: { multihome: { map: 'multihome', dcmap } } },
    ...(Object.keys(weighted).length > 0 ? { weighted } : {}),
  };
  return `# Written by "multihome dns". Use it as: plugins => $include{multihome-plugins}\n${format(plugins)}`;
}

/** A CNAME cannot sit at a zone's apex, so the name is one label below it. */
export function gdnsdZone(label: string, nameservers: string[], ttlSeconds: number, serial: number): string {
  return [
    '; Written by "multihome dns".',
    `@ ${ttlSeconds} SOA ${nameservers[0]}. hostmaster ${serial} 7200 1800 259200 ${ttlSeconds}`,
    ...nameservers.map((name) => `@ 3600 NS ${name}.`),
    `${label} ${ttlSeconds} DYNC geoip!multihome`,
    '',
  ].join('\n');
}
