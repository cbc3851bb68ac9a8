import { areaFallbacks, type NameTable, type Rule } from '@multihome/manifest';
import type { Place } from './input/demand-table.js';
import type { Cdn } from './input/price-list.js';

const bare = (code: string): string => code.replace(/[^\p{L}\p{N}]/gu, '');

/**
 * Warns of areas that differ from one of the demand's only in punctuation, such as `US_CA` and `US-CA`.
 * Such a code matches nothing, so a price or a licence would silently not apply.
 */
export function areaNearMisses(places: Place[], cdns: Cdn[], measured: string[], rules: Rule[]): string[] {
  const watched = new Set(places.flatMap(({ area }) => areaFallbacks(area)));
  const byBare = new Map([...watched].map((code) => [bare(code), code]));
  const sources = {
    'the price list': cdns.flatMap(({ regionByArea }) => [...regionByArea.keys()]),
    'the performance table': measured,
    'the rules': rules.flatMap(({ allowAreas = [], denyAreas = [] }) => [...allowAreas, ...denyAreas]),
  };
  return Object.entries(sources).flatMap(([source, codes]) => {
    const code = codes.find((each) => !watched.has(each) && byBare.has(bare(each)));
    if (code === undefined) return [];
    return `"${code}" in ${source} and "${byBare.get(bare(code))}" in the demand count as different areas.`;
  });
}

/** A log's habits show in its first names. */
const NAMES_CHECKED = 1000;

/** Warns of object names as logs have them. They are appended to a base URL as they are, so they would not play. */
export function pathNearMisses(objects: NameTable, cdns: Cdn[]): string[] {
  const server = cdns.flatMap(({ servers }) => servers).find(({ baseUrl }) => baseUrl.endsWith('/'));
  for (let id = 0; server && id < Math.min(objects.size, NAMES_CHECKED); id++) {
    const [name = ''] = objects.name(id).split('?');
    if (!/^(\/|https?:\/\/)/i.test(name)) continue;
    return [
      `An object is a path under a server's baseUrl, so "${name}" would be fetched as ${server.baseUrl}${name}.`,
    ];
  }
  return [];
}
