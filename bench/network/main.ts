import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Command, InvalidArgumentError } from 'commander';
import { countOption, fromOption, pagesOption } from '../stress/options.js';
import { loadRuns, newDirectory } from '../stress/results.js';
import { estimateSeconds, runPhases } from '../stress/runner.js';
import { type Verdict, isMissed } from '../stress/targets.js';
import { overTcp } from './benchmark.js';
import { WORDS_HELP, choose, standardChoices } from './choose.js';
import { whyNoLink } from './link.js';
import { installTools } from './play.js';
import { report } from './report.js';
import { judge } from './targets.js';
import { findTraces } from './traces.js';

interface Flags {
  traces?: string;
  script?: Record<string, string>;
  repeats: number;
  pages: number;
  withinMinutes?: number;
  out?: string;
  from?: string[];
  judge?: string;
  estimate?: boolean;
  trace?: boolean;
}

function addScript(text: string, scripts: Flags['script']): Flags['script'] {
  const [, name, file] = /^([\w.-]+)=(.+)$/.exec(text) ?? [];
  if (!name || !file) throw new InvalidArgumentError('Use NAME=FILE, as in released=old/multihome.min.js.');
  return { ...scripts, [name]: file };
}

const command = new Command('npm run bench:network --')
  .description(
    "Plays in Chromium from nginx, over the kernel's TCP, and holds Multihome to its targets. " +
      'Exits 1 on a miss or a failed run.',
  )
  .argument('[choices...]', 'what to play (default: everything that the targets need)')
  .option('--traces <folder>', 'or "generated" (default: ../shared/traces if it is there, else generated)')
  .option('--script <name=file>', 'a further build of multihome.min.js to play; may be repeated', addScript)
  .addOption(countOption('--repeats <count>', 'runs of each cell').default(1))
  .addOption(pagesOption().default(3))
  .addOption(countOption('--within-minutes <count>', 'begin no run that would end later'))
  .option('--out <folder>', 'save the runs here, and skip those that it already holds')
  .addOption(fromOption('play nothing, and report on saved runs'))
  .option('--judge <name>', "hold this script to the targets, in place of this checkout's")
  .option('--estimate', 'only say how long the runs would take')
  .option('--trace', 'print every request (traces are always saved)')
  .addHelpText('after', WORDS_HELP)
  .parse();
const flags = command.opts<Flags>();

async function main(): Promise<void> {
  const directory = flags.out ?? newDirectory('network');
  if (!flags.from) {
    const builds = Object.keys(flags.script ?? {});
    const traces = findTraces(flags.traces);
    const choices = command.args.length > 0 ? command.args : standardChoices(builds);
    const cells = choices.flatMap((choice) => choose(choice, traces, builds));
    const phases = [{ jobs: Array.from({ length: flags.repeats }, () => cells).flat(), pages: flags.pages }];
    if (flags.estimate) {
      const minutes = (estimateSeconds(overTcp, phases) / 60).toFixed(1);
      return console.log(`${cells.length * flags.repeats} runs, ${minutes} min`);
    }
    const obstacle = whyNoLink();
    if (obstacle) throw new Error(obstacle);
    installTools();
    await runPhases(overTcp, phases, directory, { ...flags, script: undefined, builds: flags.script });
  }
  const { results, failures } = loadRuns(overTcp, flags.from ?? [directory]);
  const verdicts = (['default', 'tuned'] as const)
    .filter((sender) => results.some(({ run }) => run.sender === sender))
    .map((sender): [string, Verdict[]] => [`Targets, ${sender} sender`, judge(results, sender, flags.judge)]);
  const markdown = report(results, failures, verdicts);
  if (!flags.from) writeFileSync(join(directory, 'summary.md'), markdown);
  console.log(markdown);
  if (verdicts.some(([, list]) => list.some(isMissed)) || failures.length > 0) process.exitCode = 1;
}

await main().catch((error: Error) => command.error(`error: ${error.message}`));
