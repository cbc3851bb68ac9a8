import { existsSync, mkdirSync, readFileSync, readdirSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Benchmark, Failure, Made, Runs } from './benchmark.js';

const VERSION = 2;
const SUFFIX = '.run.json';

export function newDirectory(name: string): string {
  const stamp = new Date().toISOString().replace(/[:.]/g, '-');
  return fileURLToPath(new URL(`../results/${name}-${stamp}`, import.meta.url));
}

/** Saves the raw record, and its trace beside it. */
export function saveRun<Task, Raw, Result extends Made<Task, Raw>>(
  benchmark: Benchmark<Task, Raw, Result>,
  directory: string,
  outcome: Result | Failure<Task>,
): void {
  mkdirSync(directory, { recursive: true });
  const stem = join(directory, benchmark.nameOf(outcome.run).replace(/[^\w.,@-]/g, '_'));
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
  if (!('failure' in outcome)) writeFileSync(`${path}.txt`, benchmark.trace(outcome));
}

/** What a folder holds, which is nothing if it does not exist. */
export function readFolder<Task, Raw, Result extends Made<Task, Raw>>(
  benchmark: Benchmark<Task, Raw, Result>,
  directory: string,
): Runs<Task, Result> {
  const names = existsSync(directory) ? readdirSync(directory).filter((name) => name.endsWith(SUFFIX)) : [];
  const runs: Runs<Task, Result> = { results: [], failures: [] };
  for (const path of names.map((name) => join(directory, name))) {
    try {
      const saved = JSON.parse(readFileSync(path, 'utf8')) as (Made<Task, Raw> | Failure<Task>) & {
        version: unknown;
      };
      if (saved.version !== VERSION) throw new Error(`its version is not ${VERSION}`);
      if ('failure' in saved) runs.failures.push(saved);
      else runs.results.push(benchmark.measure(saved));
    } catch (cause) {
      throw new Error(`${path} is not a saved run of this benchmark: ${(cause as Error).message}`, { cause });
    }
  }
  return runs;
}

/** A later folder's runs of a task replace all the earlier ones. A failure replaces nothing, and a run mends it. */
export function loadRuns<Task, Raw, Result extends Made<Task, Raw>>(
  benchmark: Benchmark<Task, Raw, Result>,
  directories: string[],
): Runs<Task, Result> {
  let results: Result[] = [];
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
