import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';

/** Runs a program to its end and returns its standard output. A failure's error holds all that it printed. */
export function run(cwd: string, command: string, ...args: string[]): Promise<string> {
  return new Promise((resolve, reject) => {
    execFile(command, args, { cwd }, (error, output) =>
      error ? reject(new Error(error.message + output)) : resolve(output),
    );
  });
}

export interface Running {
  /** What it had printed when it was ready. */
  output: string;
  stop: () => Promise<void>;
}

/** Starts a Node program that keeps running, and waits until it prints `ready`. */
export function start(cwd: string, args: string[], ready: RegExp): Promise<Running> {
  const child = spawn(process.execPath, args, { cwd, env: { ...process.env, NO_COLOR: '1' } });
  const closed = once(child, 'close');
  const stop = async (): Promise<void> => {
    child.kill();
    await closed;
  };
  return new Promise((resolve, reject) => {
    let output = '';
    for (const stream of [child.stdout, child.stderr]) {
      stream.on('data', (chunk: Buffer) => {
        if (ready.test((output += chunk.toString()))) resolve({ output, stop });
      });
    }
    closed.then(() => reject(new Error(`${args.join(' ')} ended early:\n${output}`)), reject);
  });
}
