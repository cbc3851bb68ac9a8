import type { CDPSession } from '@playwright/test';
import type { Recording, SeenRequest } from '../stress/play.js';
import { type Bill, ROLES, type Role, urlOf } from './nginx.js';

type Requests = Recording['requests'];

/** Bytes that arrive within this time are noted as one chunk, which keeps a saved run small. */
const CHUNK_MS = 100;
/** nginx reads its clock once for each batch of events, so its times may be a little early. */
const CLOCK_SLACK_MS = 20;

function newRequest(method: string, url: string, range: string | null, startMs: number): SeenRequest {
  const [path = '', query = ''] = url.split('?');
  const unanswered = { status: null, outcome: 'pending', endMs: null, offset: 0, bytesSent: 0 } as const;
  return {
    method,
    url,
    path,
    query,
    range,
    headers: {},
    startMs,
    ...unanswered,
    bytesReceived: 0,
    chunks: [],
  };
}

/** Notes a page's requests as the browser sees them: a server cannot tell when its bytes arrive, or if they do. */
export async function watchRequests(devtools: CDPSession): Promise<Requests> {
  const logs: Record<Role, SeenRequest[]> = { primary: [], backup: [], site: [] };
  const byId = new Map<string, SeenRequest>();
  let clockOffsetMs = 0;
  const timeOf = (timestamp: number): number => Math.round(timestamp * 1000 + clockOffsetMs);
  const end = (id: string, timestamp: number, outcome: SeenRequest['outcome']): void => {
    const request = byId.get(id);
    if (request) Object.assign(request, { outcome, endMs: timeOf(timestamp) });
  };

  devtools.on('Network.requestWillBeSent', ({ requestId, request, timestamp, wallTime }) => {
    const role = ROLES.find((name) => request.url.startsWith(urlOf(name)));
    if (!role) return;
    clockOffsetMs = (wallTime - timestamp) * 1000;
    const url = request.url.slice(urlOf(role).length - 1);
    const seen = newRequest(
      request.method,
      url,
      new Headers(request.headers).get('range'),
      timeOf(timestamp),
    );
    byId.set(requestId, seen);
    logs[role].push(seen);
  });
  devtools.on('Network.responseReceived', ({ requestId, response }) => {
    const request = byId.get(requestId);
    if (request) request.status = response.status;
  });
  devtools.on('Network.dataReceived', ({ requestId, timestamp, dataLength }) => {
    const request = byId.get(requestId);
    if (!request) return;
    request.bytesReceived = (request.bytesReceived ?? 0) + dataLength;
    const last = request.chunks.at(-1);
    if (last && timeOf(timestamp) - last.atMs < CHUNK_MS) last.bytes += dataLength;
    else request.chunks.push({ atMs: timeOf(timestamp), bytes: dataLength });
  });
  devtools.on('Network.loadingFinished', ({ requestId, timestamp }) => end(requestId, timestamp, 'complete'));
  devtools.on('Network.loadingFailed', ({ requestId, timestamp, canceled }) =>
    end(requestId, timestamp, canceled ? 'aborted' : 'cut'),
  );
  await devtools.send('Network.enable', { maxTotalBufferSize: 1, maxResourceBufferSize: 1 });
  return logs;
}

/**
 * Gives each request the bytes of its line in nginx's log. A request that never reached nginx costs nothing; a line
 * that the page did not see, such as the browser's own retry, becomes a request.
 */
export function addBills(requests: Requests, bills: Bill[]): Requests {
  const forRole = (role: Role): SeenRequest[] => {
    const unbilled = [...requests[role]];
    const billed = bills
      .filter((bill) => bill.role === role)
      .sort((a, b) => a.startMs - b.startMs)
      .map(({ method, url, range, startMs, endMs, status, offset, bytesSent }): SeenRequest => {
        const index = unbilled.findLastIndex(
          (seen) =>
            seen.method === method &&
            seen.url === url &&
            seen.range === range &&
            seen.startMs <= startMs + CLOCK_SLACK_MS,
        );
        const [seen] = index < 0 ? [] : unbilled.splice(index, 1);
        const request = seen ?? { ...newRequest(method, url, range, startMs), status, endMs, outcome: 'cut' };
        return { ...request, offset, bytesSent };
      });
    return [...billed, ...unbilled].sort((a, b) => a.startMs - b.startMs);
  };
  return { primary: forRole('primary'), backup: forRole('backup'), site: forRole('site') };
}
