import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { getRequestListener, RequestError } from '@hono/node-server';
import { MultihomeError } from '@multihome/manifest';
import type { Service } from '@multihome/server';

export interface Listener {
  url: string;
  /** Takes no new connection, and resolves when the requests under way have been answered. */
  close(): Promise<void>;
}

/** Longer than load balancers keep a connection, so that they never send into one that is closing. */
const KEEP_ALIVE_MS = 65_000;
const REQUEST_MS = 15_000;
const MAX_CONNECTIONS = 20_000;
/** Container platforms kill a process 10 s after SIGTERM, and the log has to be flushed before then. */
const GRACE_MS = 8000;
/** A busy connection is between two requests for an instant. Closing it then would lose the second. */
const LINGER_MS = 250;

const CAUSES: Record<string, string> = {
  EADDRINUSE: 'the port is in use',
  EACCES: 'permission is denied',
  EADDRNOTAVAIL: 'this machine has no such address',
  ENOTFOUND: 'there is no such host',
};

/** For a request so malformed that it never reaches the service, such as one with a bad `Host`. */
function refuseUnreadable(error: unknown): Response {
  const headers = { 'cache-control': 'private, no-store', 'access-control-allow-origin': '*' };
  if (!(error instanceof RequestError)) return new Response(null, { status: 500, headers });
  return Response.json({ error: 'request-invalid', message: `${error.message}.` }, { status: 400, headers });
}

export async function listen(service: Service, host: string, port: number): Promise<Listener> {
  let closing = false;
  const answer = getRequestListener(
    (request, { incoming }) => service.fetch(request, { address: incoming.socket.remoteAddress }),
    { errorHandler: refuseUnreadable },
  );
  const timeouts = {
    requestTimeout: REQUEST_MS,
    headersTimeout: REQUEST_MS,
    connectionsCheckingInterval: 5000,
  };
  const server = createServer({ ...timeouts, keepAliveTimeout: KEEP_ALIVE_MS }, (incoming, outgoing) => {
    if (closing) outgoing.shouldKeepAlive = false;
    void answer(incoming, outgoing);
  });
  server.maxConnections = MAX_CONNECTIONS;
  try {
    await once(server.listen({ host, port, backlog: 4096 }), 'listening');
  } catch (cause) {
    const { code = '', message } = cause as NodeJS.ErrnoException;
    const problem = `Cannot listen on ${host} port ${port}: ${CAUSES[code] ?? message}.`;
    throw new MultihomeError('listen-failed', problem, { cause });
  }
  const bound = server.address() as AddressInfo;
  return {
    url: `http://${bound.family === 'IPv6' ? `[${bound.address}]` : bound.address}:${bound.port}/`,
    async close() {
      closing = true;
      await new Promise((resolve) => setTimeout(resolve, LINGER_MS));
      const sweep = setInterval(() => server.closeIdleConnections(), LINGER_MS);
      const deadline = setTimeout(() => server.closeAllConnections(), GRACE_MS);
      await once(server.close(), 'close');
      clearInterval(sweep);
      clearTimeout(deadline);
    },
  };
}
