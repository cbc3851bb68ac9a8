import type { IncomingMessage } from 'node:http';
import type { LoggedRequest } from './log.js';

function decode(path: string): string {
  try {
    return decodeURIComponent(path);
  } catch {
    return path;
  }
}

export function logEntry(request: IncomingMessage): LoggedRequest {
  const url = request.url ?? '/';
  const [path = '/', ...query] = url.split('?');
  return {
    method: request.method ?? 'GET',
    url,
    path: decode(path),
    query: query.join('?'),
    range: request.headers.range ?? null,
    headers: Object.fromEntries(
      Object.entries(request.headers).map(([name, value]) => [name, String(value)]),
    ),
    status: null,
    outcome: 'pending',
    startMs: Date.now(),
    endMs: null,
    offset: 0,
    bytesSent: 0,
    chunks: [],
  };
}
