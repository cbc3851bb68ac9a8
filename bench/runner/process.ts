import { spawnSync } from 'node:child_process';
import { loadavg } from 'node:os';
import { fileURLToPath } from 'node:url';

export interface Run {
  seconds: number;
  cpuSeconds: number;
  peakMB: number;
  /** The machine's load average over the minute before the run ended. */
  load: number;
  output: string;
}

const REPORT_USAGE = new URL('report-usage.mjs', import.meta.url).href;

/** A whole Node process, from start to exit. */
export function measure(folder: string, args: string[]): Run {
  const startMs = performance.now();
  const { status, output } = spawnSync(process.execPath, ['--import', REPORT_USAGE, ...args], {
    cwd: folder,
    encoding: 'utf8',
    stdio: ['ignore', 'pipe', 'pipe', 'pipe'],
  });
  const seconds = (performance.now() - startMs) / 1000;
  if (status !== 0) throw new Error(`${args.join(' ')} failed: ${output[2]}`);
  const { maxRSS, userCPUTime, systemCPUTime } = JSON.parse(output[3]!) as NodeJS.ResourceUsage;
  return {
    seconds,
    cpuSeconds: (userCPUTime + systemCPUTime) / 1e6,
    peakMB: maxRSS * 1.024e-3,
    load: loadavg()[0]!,
    output: output[1]!,
  };
}

/** The yardstick for anything that reads a table: Node reading its lines and splitting each. */
export const readLines = (folder: string, file: string, separator: string): Run =>
  measure(folder, [fileURLToPath(new URL('read-lines.mjs', import.meta.url)), file, separator]);

export const medianSeconds = (runs: Run[]): number =>
  runs.map(({ seconds }) => seconds).sort((a, b) => a - b)[runs.length >> 1]!;

export const most = <T extends Run>(runs: T[], valueOf: (run: T) => number): number =>
  Math.max(...runs.map(valueOf));

/** The median and every run's time, with the worst memory and load. */
export function describe(runs: Run[]): string {
  const all = (key: 'seconds' | 'cpuSeconds'): string => runs.map((run) => run[key].toFixed(2)).join(', ');
  const times = `${medianSeconds(runs).toFixed(2)} s (runs: ${all('seconds')}; processor: ${all('cpuSeconds')})`;
  const peakMB = most(runs, (run) => run.peakMB).toFixed(0);
  return `${times}, ${peakMB} MB, load ${most(runs, (run) => run.load).toFixed(1)}`;
}
