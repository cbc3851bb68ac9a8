import type { ManifestServer } from '@multihome/manifest';
import type { Findings } from './findings.js';

/** What a request is sent with. */
export type Access = Pick<ManifestServer, 'headers' | 'credentials'>;

/** Request headers that cause no preflight. A browser adds `Cookie` by itself. */
const SAFELISTED = ['accept', 'accept-language', 'content-language', 'cookie'];

export const needingPreflight = ({ headers = {} }: Access): string[] =>
  Object.keys(headers)
    .map((name) => name.toLowerCase())
    .filter((name) => !SAFELISTED.includes(name))
    .sort();

/** Whether a header that lists names covers one. `*` counts only without cookies, and never for `Authorization`. */
export function lists(headers: Headers, header: string, name: string, { credentials }: Access): boolean {
  const names = (headers.get(header) ?? '').toLowerCase().split(/\s*,\s*/);
  return (
    names.includes(name) || (names.includes('*') && credentials !== 'include' && name !== 'authorization')
  );
}

/** Why a browser would hide this answer from a page at `origin`, if it would. */
export function corsFault(
  headers: Headers,
  origin: string,
  { credentials }: Access,
): ['cors-origin' | 'cors-credentials', string] | undefined {
  const allowed = headers.get('access-control-allow-origin');
  if (allowed === null) return ['cors-origin', 'has no Access-Control-Allow-Origin header'];
  if (allowed.includes(','))
    return ['cors-origin', 'has several values in Access-Control-Allow-Origin, where one is allowed'];
  if (allowed !== '*' && allowed !== origin) {
    return [
      'cors-origin',
      `does not allow ${origin === 'null' ? 'the origin "null", which follows a redirect' : origin}`,
    ];
  }
  const allowsCookies = allowed !== '*' && headers.get('access-control-allow-credentials') === 'true';
  return credentials === 'include' && !allowsCookies
    ? ['cors-credentials', 'does not allow cookies']
    : undefined;
}

export function checkCors(
  headers: Headers,
  origin: string,
  server: Access,
  name: string,
  findings: Findings,
): void {
  const fault = corsFault(headers, origin, server);
  if (fault)
    return findings.add(fault[0], `The answer for ${name} ${fault[1]}, so browsers hide it from the page.`);
  if (headers.get('access-control-allow-origin') !== '*' && !/origin|\*/i.test(headers.get('vary') ?? '')) {
    findings.add(
      'cors-vary',
      'It allows one origin without "Vary: Origin", so a cache may give that answer to another site.',
    );
  }
}

/** Browsers block plain HTTP in a secure page, except to the viewer's own machine. */
export const isMixedContent = (origin: string, { protocol, hostname }: URL): boolean =>
  origin.startsWith('https:') &&
  protocol === 'http:' &&
  !/^(127(\.\d+){3}|\[::1\]|(.+\.)?localhost)$/.test(hostname);
