import { connect } from 'node:net';

export interface Load {
  answered: number;
  /** Answers that were not 2xx or failed the check, and requests that got none. */
  failed: number;
  perSecond: number;
  slowestMs: number;
}

export const CONNECTIONS = 32;
const TIMEOUT_MS = 10_000;

/**
 * Sends prepared requests in turn over kept-alive loopback connections, one at a time on each.
 * Plain sockets keep the client cheaper than the server, so that it is the server that is measured.
 */
export async function runLoad(
  url: string,
  nextRequest: () => string,
  seconds: number,
  check: (answer: string) => boolean = () => true,
): Promise<Load> {
  const load = { answered: 0, failed: 0, slowestMs: 0 };
  const startMs = performance.now();
  const drive = (done: () => void): void => {
    const socket = connect({ host: '127.0.0.1', port: Number(new URL(url).port), noDelay: true });
    let [received, sentAtMs, finished] = ['', 0, false];
    const send = (): void => {
      sentAtMs = performance.now();
      finished = sentAtMs - startMs >= seconds * 1000;
      if (finished) socket.destroy();
      else socket.write(nextRequest(), 'latin1');
    };
    socket.setTimeout(TIMEOUT_MS, () => socket.destroy());
    socket.on('connect', send).on('error', () => {});
    socket.on('data', (chunk: Buffer) => {
      received += chunk.toString('latin1');
      const bodyAt = received.indexOf('\r\n\r\n') + 4;
      if (bodyAt < 4 || received.length < bodyAt + Number(/content-length: (\d+)/i.exec(received)?.[1] ?? 0))
        return;
      if (received.startsWith('HTTP/1.1 2') && check(received)) load.answered++;
      else load.failed++;
      load.slowestMs = Math.max(load.slowestMs, performance.now() - sentAtMs);
      received = '';
      send();
    });
    socket.on('close', () => {
      if (!finished) load.failed++;
      done();
    });
  };
  await Promise.all(Array.from({ length: CONNECTIONS }, () => new Promise<void>(drive)));
  return { ...load, perSecond: (1000 * load.answered) / (performance.now() - startMs) };
}
