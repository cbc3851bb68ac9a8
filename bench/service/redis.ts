import { spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { createServer, type AddressInfo } from 'node:net';
import { createInterface } from 'node:readline';

export interface RunningRedis {
  url: string;
  password: string;
  signal(name: NodeJS.Signals): void;
  /** It saves nothing, so `start` then brings it back empty, at the same URL. */
  kill(): Promise<void>;
  start(): Promise<void>;
}

async function freePort(): Promise<number> {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return port;
}

async function launch(port: number, password: string): Promise<Pick<RunningRedis, 'signal' | 'kill'>> {
  const args = ['--bind', '127.0.0.1', '--port', String(port), '--requirepass', password, '--save', ''];
  const child = spawn('redis-server', args, { stdio: ['ignore', 'pipe', 'inherit'] });
  const kill = (): void => void child.kill('SIGKILL');
  process.on('exit', kill);
  const closed = new Promise((resolve) => child.on('close', resolve)).then(() => process.off('exit', kill));
  await new Promise<void>((resolve, reject) => {
    let last = '';
    createInterface({ input: child.stdout }).on('line', (line) => {
      last = line;
      if (line.includes('Ready to accept connections')) resolve();
    });
    child.on('error', (cause) => reject(new Error('Install redis-server, 6.2 or later.', { cause })));
    void closed.then(() => reject(new Error(`redis-server did not start: ${last}`)));
  });
  return {
    signal: (name) => void child.kill(name),
    async kill() {
      kill();
      await closed;
    },
  };
}

/** A `redis-server` of our own, on loopback. */
export async function startRedis(): Promise<RunningRedis> {
  const [port, password] = [await freePort(), randomUUID()];
  let running = await launch(port, password);
  return {
    url: `redis://:${password}@127.0.0.1:${port}`,
    password,
    signal: (name) => running.signal(name),
    kill: () => running.kill(),
    async start() {
      running = await launch(port, password);
    },
  };
}
