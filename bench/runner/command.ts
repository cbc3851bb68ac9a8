import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Command } from 'commander';
import type { Benchmark, Made, Phase, Runs } from './benchmark.js';
import { countOption, fromOption, pagesOption } from './options.js';
import { loadRuns, newDirectory } from './results.js';
import { type RunnerOptions, estimateSeconds, runPhases } from './runner.js';

export interface SharedFlags extends Pick<RunnerOptions, 'withinMinutes' | 'trace'> {
  pages: number;
  out?: string;
  from?: string[];
  estimate?: boolean;
}

/** Adds the flags that every benchmark in a browser has. */
export function withSharedFlags(command: Command, usualPages: number): Command {
  return command
    .addOption(pagesOption(usualPages))
    .addOption(countOption('--within-minutes <count>', 'begin no run that would end later'))
    .option('--out <folder>', 'save the runs here, and skip those that it already holds')
    .addOption(fromOption('play nothing, and report on saved runs'))
    .option('--estimate', 'only say how long the runs would take')
    .option('--trace', 'print every request (traces are always saved)');
}

export interface Program<Task, Result> extends Pick<RunnerOptions, 'script' | 'builds'> {
  /** Of the folder for its runs. */
  name: string;
  plan(): Phase<Task>[];
  report(runs: Runs<Task, Result>): { markdown: string; isPassed: boolean };
}

/** Plays or loads the runs as the parsed `command` asks, prints the report and sets the exit code. */
export async function execute<Task, Raw, Result extends Made<Task, Raw>>(
  command: Command,
  benchmark: Benchmark<Task, Raw, Result>,
  program: Program<Task, Result>,
): Promise<void> {
  const { out, from, estimate, withinMinutes, trace } = command.opts<SharedFlags>();
  const directory = out ?? newDirectory(program.name);
  try {
    if (!from) {
      const phases = program.plan();
      if (estimate) {
        const minutes = (estimateSeconds(benchmark, phases) / 60).toFixed(1);
        return console.log(`${phases.flatMap(({ jobs }) => jobs).length} runs, ${minutes} min`);
      }
      const { script, builds } = program;
      await runPhases(benchmark, phases, directory, { script, builds, withinMinutes, trace });
    }
    const runs = loadRuns(benchmark, from ?? [directory]);
    const { markdown, isPassed } = program.report(runs);
    if (!from) writeFileSync(join(directory, 'summary.md'), markdown);
    console.log(markdown);
    if (!isPassed || runs.failures.length > 0) process.exitCode = 1;
  } catch (error) {
    command.error(`error: ${(error as Error).message}`);
  }
}
