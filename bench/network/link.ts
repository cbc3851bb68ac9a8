import { spawn, spawnSync } from 'node:child_process';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';

/** Where servers listen, and where the viewer finds them. */
export const SERVER_ADDRESS = '10.77.0.1';
export const DIALLED_ADDRESS = '10.77.0.2';
/** What is left for the body of a 1,500-byte packet after IP and TCP, and of a 16 KB record after TLS. */
export const PAYLOAD_SHARE = (1448 / 1500) * (16_384 / 16_406);
/** `tcp_notsent_lowat`: how much a server may write to a socket ahead of what TCP has sent. */
export const UNSENT_BYTES = { default: 2 ** 32 - 1, tuned: 16_384 };
export type Sender = keyof typeof UNSENT_BYTES;

/** JSON has no `Infinity`. */
const UNLIMITED_BYTES_PER_SECOND = 1e9;
const isRoot = process.getuid?.() === 0;
const UNSHARE_FLAGS = isRoot ? ['--net'] : ['--map-root-user', '--net'];

/** Rates are in bytes a second, packet headers included. */
export interface Shape {
  /** By the server's port. */
  paths: Record<number, number>;
  line: number;
  roundTripMs: number;
  /** The share of the packets to the viewer that are lost at random. */
  loss: number;
}

export interface LinkStatus {
  /** How long packets have stood still because the machine was busy. */
  lateMs: number;
  congestionControl: string;
}

export interface Link {
  /** Words to put before a command, so that it runs in the link's namespace. */
  enter: string[];
  set(shape: Shape): Promise<LinkStatus>;
  close(): void;
}

/** Why this machine cannot make a link, if it cannot. Needs nothing installed but util-linux. */
export function whyNoLink(): string | undefined {
  if (process.platform !== 'linux') return 'Network namespaces need Linux.';
  const probe = ': <>/dev/net/tun && echo 16384 >/proc/sys/net/ipv4/tcp_notsent_lowat';
  const { status, stderr, error } = spawnSync('unshare', [...UNSHARE_FLAGS, 'sh', '-c', probe], {
    encoding: 'utf8',
  });
  if (status === 0) return undefined;
  return `A network namespace with a TUN device is not allowed here: ${error?.message ?? stderr.trim()}`;
}

/** Makes a network namespace, which nothing can leave, with `link.py` as its only wire. */
export async function startLink(sender: Sender, shape: Shape): Promise<Link> {
  const program = fileURLToPath(new URL('link.py', import.meta.url));
  const child = spawn('unshare', [...UNSHARE_FLAGS, 'python3', program, String(UNSENT_BYTES[sender])]);
  let complaint = '';
  child.stderr.on('data', (chunk: Buffer) => (complaint += chunk.toString()));
  child.on('error', (error) => (complaint += error.message));
  // A broken pipe is only the symptom: `set` reports the cause.
  child.stdin.on('error', () => {});
  const answers = createInterface(child.stdout)[Symbol.asyncIterator]();

  async function set(next: Shape): Promise<LinkStatus> {
    const finite = (_: string, value: unknown): unknown =>
      value === Infinity ? UNLIMITED_BYTES_PER_SECOND : value;
    child.stdin.write(`${JSON.stringify(next, finite)}\n`);
    const answer = await answers.next();
    if (answer.done) throw new Error(`The link stopped: ${complaint.trim().split('\n').at(-1)}`);
    return JSON.parse(answer.value) as LinkStatus;
  }

  await set(shape);
  const asUser = isRoot ? [] : ['--user', '--preserve-credentials'];
  return {
    enter: ['nsenter', '--target', String(child.pid), ...asUser, '--net', '--'],
    set,
    close: () => child.stdin.end(),
  };
}
