import { Servers } from '../addresses/servers.js';
import { serversAt, type Location } from '../addresses/sources.js';
import { resolve } from '../addresses/url.js';
import { playerError } from './errors.js';
import type { SourceEntry } from './options.js';

function reject(field: string, expected: string): never {
  throw playerError('manifest-invalid', `Invalid sources: ${field} must be ${expected}.`);
}

function urlOf(value: unknown, field: string, pageUrl: string): URL {
  const isText = (typeof value === 'string' && value.trim()) || value instanceof URL;
  const text = isText ? String(value) : '';
  const url = /^(?:data|blob):/.test(text) ? text : text && resolve(text, pageUrl);
  return url ? new URL(url) : reject(field, 'an http, https, blob or data URL');
}

function areHeaders(value: unknown): boolean {
  try {
    const isPlain = Object.getPrototypeOf(value) === Object.prototype;
    const headers = value as Record<string, string>;
    return (
      isPlain && Object.values(headers).every((text) => typeof text === 'string') && !!new Headers(headers)
    );
  } catch {
    return false;
  }
}

function locationOf(source: unknown, field: string, pageUrl: string): Location {
  if (typeof source !== 'object' || !source || source instanceof URL)
    return { url: urlOf(source, field, pageUrl) };
  const { url, headers, credentials } = source as Partial<SourceEntry>;
  if (headers !== undefined && !areHeaders(headers))
    reject(`${field}.headers`, 'an object of header names and values');
  if (credentials !== undefined && !['omit', 'same-origin', 'include'].includes(credentials))
    reject(`${field}.credentials`, '"omit", "same-origin" or "include"');
  return { url: urlOf(url, `${field}.url`, pageUrl), headers, credentials };
}

/** Checks the `sources` option, and makes a server of each entry. */
export function readSources(sources: unknown, pageUrl: string): Servers {
  if (!Array.isArray(sources) || sources.length === 0) reject('sources', 'a non-empty array of URLs');
  const { servers, path } = serversAt(
    sources.map((source, index) => locationOf(source, `sources[${index}]`, pageUrl)),
  );
  return new Servers(servers, path);
}
