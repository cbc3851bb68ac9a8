import { existsSync, mkdirSync, readFileSync, readdirSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { type Result, measure } from './measure.js';
import { type Job, keyOf } from './plan.js';
import { type Recording, scenarioOf } from './play.js';
import { trace } from './trace.js';

const VERSION = 2;
const SUFFIX = '.run.json';

/** What a run was made with, and how busy the machine was meanwhile. */
export interface Machine {
  /** Browser, processor, players' versions and the script's hash, as a sentence. */
  setting: string;
  extraGzipBytes: number;
  pages: number;
  idleShare: number;
}

export type JobResult = Result & { run: Job; machine: Machine };

/** A run that could not be made: the browser's or the benchmark's fault, where a player's is a result. */
export interface Failure {
  run: Job;
  failure: string;
}

type Saved = Failure | { run: Job; machine: Machine; recording: Recording };

export function newDirectory(name: string): string {
  const stamp = new Date().toISOString().replace(/[:.]/g, '-');
  return fileURLToPath(new URL(`../results/${name}-${stamp}`, import.meta.url));
}

/** Saves the raw record only. Figures are worked out on loading, so a better measure needs no new run. */
export function saveRun(directory: string, index: number, outcome: JobResult | Failure): void {
  mkdirSync(directory, { recursive: true });
  const name = join(directory, `${keyOf(outcome.run)}_${index}`);
  const saved: Saved =
    'failure' in outcome
      ? outcome
      : { run: outcome.run, machine: outcome.machine, recording: outcome.recording };
  // Renamed when whole, so that the folder can be read at any moment.
  writeFileSync(`${name}.part`, JSON.stringify({ version: VERSION, ...saved }));
  renameSync(`${name}.part`, name + SUFFIX);
  if (!('failure' in outcome)) writeFileSync(`${name}.txt`, trace(outcome));
}

function readFolder(directory: string): Saved[] {
  const names = existsSync(directory) ? readdirSync(directory).filter((name) => name.endsWith(SUFFIX)) : [];
  if (names.length === 0) throw new Error(`${directory} holds no runs (*${SUFFIX}).`);
  return names.map((name) => {
    const path = join(directory, name);
    try {
      const saved = JSON.parse(readFileSync(path, 'utf8')) as Saved & { version: unknown };
      if (saved.version !== VERSION) throw new Error(`its version is not ${VERSION}`);
      return saved;
    } catch (cause) {
      throw new Error(`${path} is not a saved run: ${(cause as Error).message}`, { cause });
    }
  });
}

/** A later folder's runs of a job replace all the earlier ones. A failure replaces nothing. */
export function loadResults(directories: string[]): { results: JobResult[]; failures: Failure[] } {
  let results: JobResult[] = [];
  let failures: Failure[] = [];
  for (const folder of directories.map(readFolder)) {
    const made = folder.flatMap((saved) =>
      'failure' in saved ? [] : [{ ...saved, ...measure(saved.recording, scenarioOf(saved.run)) }],
    );
    const keys = new Set(made.map(({ run }) => keyOf(run)));
    const stays = ({ run }: { run: Job }): boolean => !keys.has(keyOf(run));
    results = [...results.filter(stays), ...made];
    failures = [...failures.filter(stays), ...folder.filter((saved) => 'failure' in saved)];
  }
  return { results, failures };
}
