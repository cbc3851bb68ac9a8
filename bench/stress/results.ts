import { existsSync, mkdirSync, readFileSync, readdirSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Browser } from '@playwright/test';
import { type Measurement, measure } from './measure.js';
import { type Job, onMocks } from './plan.js';
import { type Recording, type Run, scenarioOf } from './play.js';
import { trace } from './trace.js';

const VERSION = 2;
const SUFFIX = '.run.json';

/** What the runner needs to know of a benchmark whose runs are described by `Task`, which must survive JSON. */
export interface Benchmark<Task> {
  /** Runs with the same name are repeats of one task. */
  nameOf(task: Task): string;
  runOf(task: Task): Run;
  /** `signal` fires when the run is given up. `browser` gives one that all runs share. */
  play(
    task: Task,
    script: Buffer,
    tools: { signal: AbortSignal; browser(): Promise<Browser> },
  ): Promise<Recording>;
}

/** What a run was made with, and how busy the machine was meanwhile. */
export interface Machine {
  /** Processor and players' versions, as a sentence. */
  setting: string;
  /** The name and the hash of the script that played. */
  script?: [name: string, hash: string];
  extraGzipBytes: number;
  pages: number;
  idleShare: number;
  /** The load average as the run ended. */
  load?: number;
}

interface Made<Task> {
  run: Task;
  machine: Machine;
  recording: Recording;
}
export type Saved<Task> = Made<Task> & Measurement;
export type JobResult = Saved<Job>;

/** A run that could not be made: the browser's or the benchmark's fault, where a player's is a result. */
export interface Failure<Task = Job> {
  run: Task;
  failure: string;
}

export interface Runs<Task> {
  results: Saved<Task>[];
  failures: Failure<Task>[];
}

export function newDirectory(name: string): string {
  const stamp = new Date().toISOString().replace(/[:.]/g, '-');
  return fileURLToPath(new URL(`../results/${name}-${stamp}`, import.meta.url));
}

export function measured<Task>(benchmark: Benchmark<Task>, made: Made<Task>): Saved<Task> {
  return { ...made, ...measure(made.recording, scenarioOf(benchmark.runOf(made.run))) };
}

/** Saves the raw record only. Figures are worked out on loading, so a better measure needs no new run. */
export function saveRun<Task>(directory: string, name: string, outcome: Saved<Task> | Failure<Task>): void {
  mkdirSync(directory, { recursive: true });
  const stem = join(directory, name.replace(/[^\w.,@-]/g, '_'));
  let index = 1;
  while (existsSync(`${stem}_${index}${SUFFIX}`)) index++;
  const path = `${stem}_${index}`;
  const saved =
    'failure' in outcome
      ? outcome
      : { run: outcome.run, machine: outcome.machine, recording: outcome.recording };
  // Renamed when whole, so that the folder can be read at any moment.
  writeFileSync(`${path}.part`, JSON.stringify({ version: VERSION, ...saved }));
  renameSync(`${path}.part`, path + SUFFIX);
  if (!('failure' in outcome)) writeFileSync(`${path}.txt`, trace(outcome));
}

/** What a folder holds, which is nothing if it does not exist. */
export function readFolder<Task>(benchmark: Benchmark<Task>, directory: string): Runs<Task> {
  const names = existsSync(directory) ? readdirSync(directory).filter((name) => name.endsWith(SUFFIX)) : [];
  const runs: Runs<Task> = { results: [], failures: [] };
  for (const path of names.map((name) => join(directory, name))) {
    try {
      const saved = JSON.parse(readFileSync(path, 'utf8')) as (Made<Task> | Failure<Task>) & {
        version: unknown;
      };
      if (saved.version !== VERSION) throw new Error(`its version is not ${VERSION}`);
      if ('failure' in saved) runs.failures.push(saved);
      else runs.results.push(measured(benchmark, saved));
    } catch (cause) {
      throw new Error(`${path} is not a saved run of this benchmark: ${(cause as Error).message}`, { cause });
    }
  }
  return runs;
}

/** A later folder's runs of a task replace all the earlier ones. A failure replaces nothing, and a run mends it. */
export function loadRuns<Task>(benchmark: Benchmark<Task>, directories: string[]): Runs<Task> {
  let results: Saved<Task>[] = [];
  let failures: Failure<Task>[] = [];
  for (const directory of directories) {
    const folder = readFolder(benchmark, directory);
    if (folder.results.length + folder.failures.length === 0) {
      throw new Error(`${directory} holds no runs (*${SUFFIX}).`);
    }
    const names = new Set(folder.results.map(({ run }) => benchmark.nameOf(run)));
    const stays = ({ run }: { run: Task }): boolean => !names.has(benchmark.nameOf(run));
    results = [...results.filter(stays), ...folder.results];
    failures = [...failures, ...folder.failures].filter(stays);
  }
  return { results, failures };
}

export const loadResults = (directories: string[]): Runs<Job> => loadRuns(onMocks, directories);
