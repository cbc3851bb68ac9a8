import { once } from 'node:events';
import { type ServerResponse, createServer } from 'node:http';
import type { Fault } from '@multihome/testing';

/** nginx turns this refusal into a 503. */
const REFUSED = 403;

/** What nginx asks before it answers a request. It makes a server hang, fail or wait for its origin. */
export interface Gate {
  /** How many requests have come. */
  readonly count: number;
  /** `'hang'` holds new requests until it is lifted. Any other fault refuses them. */
  setFault(fault: Fault | undefined): void;
  close(): void;
}

/** With `missMs`, no request for a file is answered until that long after the first. */
export async function startGate(socketPath: string, missMs = 0): Promise<Gate> {
  const cachedAtMs = new Map<string, number>();
  let held: ServerResponse[] = [];
  let fault: Fault | undefined;
  let count = 0;

  function decide(response: ServerResponse): void {
    if (fault === 'hang') held.push(response);
    else response.writeHead(fault ? REFUSED : 204).end();
  }

  const server = createServer((request, response) => {
    count++;
    const [path = ''] = String(request.headers['x-file']).split('?');
    const readyMs = cachedAtMs.get(path) ?? Date.now() + missMs;
    cachedAtMs.set(path, readyMs);
    if (readyMs > Date.now()) setTimeout(decide, readyMs - Date.now(), response);
    else decide(response);
  });
  await once(server.listen(socketPath), 'listening');

  return {
    get count() {
      return count;
    },
    setFault(next) {
      fault = next;
      const waiting = held;
      held = [];
      waiting.forEach(decide);
    },
    close() {
      server.close().closeAllConnections();
    },
  };
}
