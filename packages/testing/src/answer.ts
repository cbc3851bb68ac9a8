import { gzipSync } from 'node:zlib';
import type { Behaviour } from './conditions.js';
import { type Content, contentType, inMemory } from './content.js';
import type { LoggedRequest } from './log.js';

export interface Answer {
  status: number;
  headers: Record<string, string>;
  body: Uint8Array;
  /** Where the body starts in the file. */
  offset: number;
}

export interface Origin {
  /** Goes into ETags, which differ between real CDNs too. */
  tag: string;
  /** The file, or the status that stands in for it. */
  find(request: LoggedRequest, behaviour: Behaviour, signal: AbortSignal): Promise<Content | number>;
}

const PORTAL_PAGE = '<!doctype html><html><title>Sign in</title><p>Sign in to use this network.</p></html>';

function plain(status: number, headers: Record<string, string> = {}, text = ''): Answer {
  return { status, headers, body: Buffer.from(text), offset: 0 };
}

/** A half-open range. Headers that are malformed or ask for several ranges are ignored, as HTTP allows. */
function parseRange(header: string | null, sizeBytes: number): [number, number] | undefined {
  const [, first, last] = /^bytes=(\d*)-(\d*)$/i.exec(header ?? '') ?? [];
  if (!first) return last ? [Math.max(0, sizeBytes - Number(last)), sizeBytes] : undefined;
  if (last && Number(last) < Number(first)) return undefined;
  return [Number(first), last ? Math.min(Number(last) + 1, sizeBytes) : sizeBytes];
}

async function answerWithFile(
  request: LoggedRequest,
  behaviour: Behaviour,
  origin: Origin,
  signal: AbortSignal,
): Promise<Answer> {
  let content = await origin.find(request, behaviour, signal);
  if (typeof content === 'number') return plain(content);
  if (behaviour.transform) {
    // A copy, so that a transform that writes in place does not change what other CDNs serve.
    const copy = Buffer.from(await content.read(0, content.sizeBytes));
    content = inMemory(behaviour.transform(copy, request.path));
  }
  if (behaviour.gzip) content = inMemory(gzipSync(await content.read(0, content.sizeBytes), { level: 1 }));

  const { sizeBytes } = content;
  const headers: Record<string, string> = {
    'content-type': contentType(request.path),
    'accept-ranges': behaviour.ranges === 'serve' ? 'bytes' : 'none',
    etag: `"${origin.tag}-${sizeBytes}"`,
    ...(behaviour.gzip && { 'content-encoding': 'gzip' }),
  };
  const range = behaviour.ranges === 'ignore' ? undefined : parseRange(request.range, sizeBytes);
  if (!range) return { status: 200, headers, body: await content.read(0, sizeBytes), offset: 0 };

  const [start] = range;
  if (behaviour.ranges === 'refuse' || start >= sizeBytes) {
    return plain(416, { 'content-range': `bytes */${sizeBytes}` });
  }
  const end = Math.min(range[1], start + behaviour.maxRangeBytes);
  headers['content-range'] = `bytes ${start}-${end - 1}/${behaviour.hideTotal ? '*' : sizeBytes}`;
  return { status: 206, headers, body: await content.read(start, end), offset: start };
}

async function route(
  request: LoggedRequest,
  behaviour: Behaviour,
  origin: Origin,
  signal: AbortSignal,
): Promise<Answer> {
  const { fault, retryAfterSeconds, token, redirectTo } = behaviour;
  // Before the faults, so that a page sees the fault's own status and not a CORS failure.
  if (request.method === 'OPTIONS') {
    if (!behaviour.allowPreflight) return plain(403);
    return plain(204, {
      'access-control-allow-methods': 'GET, HEAD',
      'access-control-allow-headers': request.headers['access-control-request-headers'] ?? '',
    });
  }
  if (fault === 'html') return plain(200, { 'content-type': 'text/html' }, PORTAL_PAGE);
  if (typeof fault === 'number') {
    return plain(fault, retryAfterSeconds === null ? {} : { 'retry-after': String(retryAfterSeconds) });
  }
  if (request.method !== 'GET' && request.method !== 'HEAD') return plain(405, { allow: 'GET, HEAD' });
  if (token !== null && !`&${request.query}&`.includes(`&${token}&`)) return plain(403);
  if (redirectTo !== null) return plain(302, { location: redirectTo.replace(/\/$/, '') + request.url });
  return answerWithFile(request, behaviour, origin, signal);
}

/** Decides what a request gets. When and how fast is the business of `exchange.ts`. */
export async function answer(
  request: LoggedRequest,
  behaviour: Behaviour,
  origin: Origin,
  signal: AbortSignal,
): Promise<Answer> {
  const result = await route(request, behaviour, origin, signal);
  const { headers } = result;
  // A browser's cache would hide a fault from the next page of the same test.
  headers['cache-control'] = 'no-store';
  for (const [name, value] of Object.entries(behaviour.headers)) headers[name.toLowerCase()] = value;
  if (behaviour.cors) {
    if (behaviour.exposeHeaders) headers['access-control-expose-headers'] ??= Object.keys(headers).join(', ');
    headers['access-control-allow-origin'] ??= request.headers.origin ?? '*';
    headers['access-control-allow-credentials'] ??= 'true';
    headers.vary ??= 'Origin';
  }
  return result;
}
