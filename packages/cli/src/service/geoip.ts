import { readFile } from 'node:fs/promises';
import { MultihomeError } from '@multihome/manifest';
import { Reader, type CityResponse } from 'mmdb-lib';
import { fileError } from '../files/file-error.js';

/** MaxMind and DB-IP nest the code. IPinfo and others put it at the top. */
interface Place {
  country?: string | { iso_code?: string };
  country_code?: string;
  subdivisions?: { iso_code?: string }[];
}

/** Decoding a city's record takes longer than all the rest of a request. */
const MAX_CACHED = 10_000;

/** `registered_country` is not used: it says where a network's owner is, and not its viewers. */
function areaOf(place: Place | null): string | undefined {
  const country =
    place?.country_code ?? (typeof place?.country === 'object' ? place.country.iso_code : place?.country);
  if (typeof country !== 'string' || !/^[a-z]{2}$/i.test(country)) return undefined;
  const subdivision = place?.subdivisions?.[0]?.iso_code;
  return subdivision ? `${country}-${subdivision}` : country;
}

/** Returns a function from an address to `US`, or to `US-CA` if the database has subdivisions. */
export async function openGeoip(path: string): Promise<(address: string) => string | undefined> {
  const bytes = await readFile(path).catch((error: unknown) => {
    throw fileError('read', path, error);
  });
  const decoded = new Map<string | number, unknown>();
  const cache = {
    get: (key: string | number): unknown => decoded.get(key),
    set(key: string | number, value: unknown): void {
      if (decoded.size === MAX_CACHED) decoded.clear();
      decoded.set(key, value);
    },
  };
  try {
    const reader = new Reader<CityResponse>(bytes, { cache });
    const { ipVersion, searchTreeSize } = reader.metadata;
    if (!(searchTreeSize < bytes.length)) throw new RangeError('The search tree is cut short.');
    // An IPv4 database would answer for the first 32 bits of an IPv6 address.
    return (address) => (ipVersion === 4 && address.includes(':') ? undefined : areaOf(reader.get(address)));
  } catch (cause) {
    const hint = bytes[0] === 0x1f && bytes[1] === 0x8b ? ' It is compressed: unpack it first.' : '';
    const message = `${path} is not a MaxMind-format database, or it is cut short.${hint}`;
    throw new MultihomeError('file-unreadable', message, { cause });
  }
}
