import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import type { LogEntry } from '@multihome/server';

/** Node's arguments for the command line as it is built, and as it is written. */
export const BUILT_CLI = [fileURLToPath(new URL('../../dist/cli.js', import.meta.url))];
export const SOURCE_CLI = [
  '--import',
  new URL('../../node_modules/tsx/dist/loader.mjs', import.meta.url).href,
  fileURLToPath(new URL('../../packages/cli/src/bin.ts', import.meta.url)),
];

export interface RunningServer {
  url: string;
  pid: number;
  log: LogEntry[];
  signal(name: NodeJS.Signals): void;
  /** Resolves to the exit code. It may be called twice. */
  stop(signal?: NodeJS.Signals): Promise<number | null>;
}

export const runCli = (
  cli: string[],
  args: string[],
  cwd: string,
): Promise<{ stdout: string; stderr: string }> =>
  promisify(execFile)(process.execPath, [...cli, ...args], { cwd });

/** Runs Node with `args`, and waits for the `listening` entry in its log. */
export async function startServer(args: string[], cwd: string): Promise<RunningServer> {
  const child = spawn(process.execPath, args, { cwd, stdio: ['ignore', 'ignore', 'pipe'] });
  const kill = (): void => void child.kill('SIGKILL');
  process.on('exit', kill);
  const closed = once(child, 'close').finally(() => process.off('exit', kill));
  const log: LogEntry[] = [];
  const other: string[] = [];
  const url = await new Promise<string>((resolve, reject) => {
    createInterface({ input: child.stderr }).on('line', (line) => {
      if (!line.startsWith('{')) return void other.push(line);
      log.push(JSON.parse(line) as LogEntry);
      if (log.at(-1)!.event === 'listening') resolve(log.at(-1)!.url as string);
    });
    void closed.then(() => reject(new Error(`The server did not start: ${other.join('\n')}`)));
  });
  return {
    url,
    pid: child.pid!,
    log,
    signal: (name) => void child.kill(name),
    async stop(signal = 'SIGTERM') {
      child.kill(signal);
      await closed;
      return child.exitCode;
    },
  };
}
