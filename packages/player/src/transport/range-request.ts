import type { ByteRange, Failure } from '../scheduler/protocol.js';

export interface ResponseHead {
  /** The offset in the file of the body's first byte. */
  start: number;
  partial: boolean;
  fileBytes?: number;
  response: Response;
}

export interface RangeRequest {
  url: string;
  range?: ByteRange;
  headers?: Record<string, string>;
  credentials?: RequestCredentials;
  signal: AbortSignal;
  /** Called once, when the body's first bytes are in hand and look right. */
  onHead(head: ResponseHead): void;
  onChunk(chunk: Uint8Array): void;
}

export const NO_CONNECTION = 'no connection, or CORS does not allow this page';

/** A server that asks for a longer rest is tried sooner all the same, since a viewer is watching. */
const LONGEST_RETRY_AFTER_MS = 60_000;

function failureOf({ status, headers }: Response, ranged: boolean): Failure {
  const reason = `HTTP ${status}`;
  if (ranged && [400, 405, 416, 501].includes(status)) return { kind: 'bad-range', reason, status };
  if (status < 500 && status !== 408 && status !== 429) return { kind: 'refused', reason, status };
  const retryAfter = headers.get('retry-after') ?? '';
  const retryAfterMs = Number(retryAfter) * 1000 || Date.parse(retryAfter) - Date.now() || 0;
  return {
    kind: 'unavailable',
    reason,
    status,
    retryAfterMs: Math.min(retryAfterMs, LONGEST_RETRY_AFTER_MS),
  };
}

/** Many CDNs hide Content-Range from pages, but Content-Length can always be read. */
function headOf(response: Response, range: ByteRange | undefined): ResponseHead {
  const { headers } = response;
  const compressed = (headers.get('content-encoding') ?? 'identity') !== 'identity';
  const length = (!compressed && Number(headers.get('content-length'))) || undefined;
  if (response.status !== 206 || !range) return { start: 0, partial: false, fileBytes: length, response };
  const [, first, total] = /(\d+)-\d+\/(\d+)?/.exec(headers.get('content-range') ?? '') ?? [];
  const start = first ? Number(first) : range.start;
  const implied = range.end === Infinity && length ? start + length : undefined;
  return { start, partial: true, fileBytes: total ? Number(total) : implied, response };
}

/** Proxies and captive portals answer 200 with a page. Content-Type is no guide: playlists get it wrong too. */
const isWebPage = (chunk: Uint8Array): boolean =>
  /^\s*<(!doctype html|html|head|body)/i.test(new TextDecoder().decode(chunk.subarray(0, 64)));

/** Makes one request and streams its body. Resolves with what went wrong, if anything, and never rejects. */
export async function requestRange(
  request: RangeRequest,
  fetcher: typeof fetch,
): Promise<Failure | undefined> {
  const { url, range, credentials, signal } = request;
  const headers = { ...request.headers };
  if (range) headers['Range'] = `bytes=${range.start}-${range.end < Infinity ? range.end - 1 : ''}`;
  let failure: Failure = { kind: 'unavailable', reason: NO_CONNECTION };
  try {
    const response = await fetcher(url, { headers, credentials, signal });
    if (!response.ok) return failureOf(response, !!range);
    const head = headOf(response, range);
    // A range of compressed bytes cannot be decoded, and fails before its first byte.
    failure = { kind: head.partial ? 'bad-range' : 'unavailable', reason: 'the connection broke' };
    if (head.partial && head.start !== range?.start) return { kind: 'bad-range', reason: 'the wrong range' };
    const reader = response.body?.getReader();
    let chunk = (await reader?.read())?.value;
    if (chunk && !head.partial && isWebPage(chunk)) {
      return { kind: 'unavailable', reason: 'a web page in place of the file' };
    }
    failure.kind = 'unavailable';
    request.onHead(head);
    for (; chunk && !signal.aborted; chunk = (await reader!.read()).value) request.onChunk(chunk);
    return undefined;
  } catch {
    return failure;
  }
}
