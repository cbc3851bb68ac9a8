import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { type AddressInfo, connect, createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';

const START_TIMEOUT_MS = 30_000;

export interface Daemon {
  /** Kills it and its workers at once, as a crash would. It may be called twice. */
  kill(): Promise<void>;
}

/** A loopback TCP port that was free a moment ago, for programs that cannot choose their own. */
export async function freePort(): Promise<number> {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return port;
}

function isListening(port: number): Promise<boolean> {
  const socket = connect(port, '127.0.0.1');
  return once(socket, 'connect')
    .then(() => true)
    .catch(() => false)
    .finally(() => socket.destroy());
}

/** Runs a server that stays in the foreground, and waits until it accepts TCP connections on `port`. */
export async function startDaemon(command: string, args: string[], port: number): Promise<Daemon> {
  const child = spawn(command, args, {
    // Its own process group, so that one signal reaches its workers too.
    detached: true,
    stdio: ['ignore', 'ignore', 'pipe'],
    env: { ...process.env, PATH: `${process.env.PATH}:/usr/sbin` },
  });
  await once(child, 'spawn');
  let messages = '';
  child.stderr.on('data', (chunk: Buffer) => (messages += chunk.toString()));
  const closed = once(child, 'close');
  const isRunning = (): boolean => child.exitCode === null && child.signalCode === null;
  const signal = (): void => {
    if (isRunning()) process.kill(-child.pid!, 'SIGKILL');
  };
  process.on('exit', signal);
  const kill = async (): Promise<void> => {
    process.off('exit', signal);
    signal();
    await closed;
  };

  for (const limitMs = Date.now() + START_TIMEOUT_MS; !(await isListening(port)); await sleep(50)) {
    if (isRunning() && Date.now() < limitMs) continue;
    await kill();
    throw new Error(`${command} did not start: ${messages}`);
  }
  return { kill };
}
