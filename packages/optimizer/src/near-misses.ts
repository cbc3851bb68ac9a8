import { areaCode, areaFallbacks, countries, type NameTable, type Rule } from '@multihome/manifest';
import type { Place } from './input/demand-table.js';
import type { Cdn } from './input/price-list.js';
import { groupBy } from './lists.js';

const MAX_WARNINGS_A_SOURCE = 20;

const bare = (code: string): string => code.replace(/[^\p{L}\p{N}]/gu, '');

let spellings: Map<string, string> | undefined;

/** Two-letter codes, by three-letter code and by English name. */
function countrySpellings(): Map<string, string> {
  if (spellings) return spellings;
  const names = new Intl.DisplayNames('en', { type: 'region' });
  spellings = new Map();
  for (const [code, long] of countries())
    spellings.set(long, code).set(bare(areaCode(names.of(code) ?? long)), code);
  return spellings;
}

/** The ISO code that `UK`, `GBR`, `826`, `United Kingdom` or `GER` most likely means. */
function likelyCountry(written: string): string | undefined {
  const text = bare(written);
  if (/^([A-Z]{2}|\d{3})$/.test(text)) {
    const code = new Intl.Locale(`und-${text}`).region ?? text;
    return countries().has(code) ? code : undefined;
  }
  const known = countrySpellings();
  if (known.has(text) || text.length < 3) return known.get(text);
  const begun = [...known].filter(([spelling]) => spelling.startsWith(text));
  return begun.length === 1 ? begun[0]![1] : undefined;
}

/** As `likelyCountry`, and for a part of a country too: `UK_SCT` means `GB-SCT`. */
function likelyCode(written: string): string | undefined {
  const [, start = '', part] = /^(\w{2,3})[-_. ](\w{1,3})$/.exec(written) ?? [];
  const country = likelyCountry(start);
  return country ? `${country}-${part}` : likelyCountry(written);
}

/**
 * Warns of area codes that match nothing, so that a price, a measurement or a licence would silently not
 * apply: another spelling of one of the demand's areas, or a rule's area that nothing else names.
 */
export function areaNearMisses(places: Place[], cdns: Cdn[], measured: string[], rules: Rule[]): string[] {
  const watched = new Set(places.flatMap(({ area }) => areaFallbacks(area)));
  const meaningOf = (code: string): string => bare(likelyCode(code) ?? code) || code;
  const byMeaning = groupBy(watched, meaningOf);
  const priced = cdns.flatMap(({ regionByArea }) => [...regionByArea.keys()]);
  const ruled = rules.flatMap(({ allowAreas = [], denyAreas = [] }) => [...allowAreas, ...denyAreas]);
  const named = new Set([...priced, ...measured].flatMap(areaFallbacks));

  const misspelt = (code: string, source: string, listed: Set<string>): string | undefined => {
    const twin = byMeaning.get(meaningOf(code))?.find((spelling) => !listed.has(spelling));
    return twin && `"${code}" in ${source} and "${twin}" in the demand count as different areas.`;
  };
  const unknown = (code: string): string | undefined => {
    // Barring a country in which nobody watches yet is no mistake.
    if (watched.has(code) || countries().has(code)) return undefined;
    const likely = likelyCode(code) ?? code;
    const problem = `"${code}" in the rules is in no row of the demand, and applies only to viewers with that very code.`;
    if (likely !== code) return `${problem} Did you mean "${likely}"?`;
    return named.has(code) ? undefined : problem;
  };
  const check = (codes: string[], source: string, otherwise?: typeof unknown): string[] => {
    const listed = new Set(codes);
    const found = [...listed].flatMap((code) => misspelt(code, source, listed) ?? otherwise?.(code) ?? []);
    const more = found.splice(MAX_WARNINGS_A_SOURCE).length;
    return more > 0 ? [...found, `There are ${more} more such area codes.`] : found;
  };
  return [
    ...check(priced, 'the price list'),
    ...check(measured, 'the performance table'),
    ...check(ruled, 'the rules', unknown),
  ];
}

/** A log's habits show in its first names. */
const NAMES_CHECKED = 1000;

/** Warns of object names as logs have them. They are appended to a base URL as they are, so they would not play. */
export function pathNearMisses(objects: NameTable, cdns: Cdn[]): string[] {
  const server = cdns.flatMap(({ servers }) => servers).find(({ baseUrl }) => baseUrl.endsWith('/'));
  for (let id = 0; server && id < Math.min(objects.size, NAMES_CHECKED); id++) {
    const name = objects.name(id);
    if (!/^(\/|https?:\/\/)/i.test(name)) continue;
    return [
      `An object is a path under a server's baseUrl, so "${name}" would be fetched as ${server.baseUrl}${name}.`,
    ];
  }
  return [];
}
