import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Command } from 'commander';
import { listOption } from './list-option.js';
import { countOption, fromOption, pagesOption, scaleOption } from './options.js';
import { CASES, type Choice, onMocks, plan } from './plan.js';
import { PLAYERS, PLAYER_NAMES } from './players.js';
import { report } from './report.js';
import { loadResults, newDirectory } from './results.js';
import { estimateSeconds, runPhases } from './runner.js';
import { isMissed, judge } from './targets.js';

const command = new Command('npm run bench:stress --')
  .description(
    'Plays the stress scenarios in Chromium, compares the players and holds Multihome to its targets. ' +
      'Exits 1 on a miss or a failed run.',
  )
  .addOption(listOption('--scenarios <list>', CASES))
  .addOption(
    listOption(
      '--players <list>',
      PLAYER_NAMES.filter((name) => !PLAYERS[name].isAlone),
    ),
  )
  .addOption(listOption('--renditions <list>', [1, 3]))
  .addOption(scaleOption())
  .addOption(countOption('--repeats <count>', 'runs of start and overhead').default(5))
  .addOption(pagesOption())
  .option('--brief', "leave out the other players' runs that tell the least")
  .addOption(fromOption('play nothing, and report on saved runs'))
  .option('--out <folder>', 'save the runs here, and skip those that it already holds')
  .option('--script <file>', 'measure this in place of dist/multihome.min.js')
  .option('--estimate', 'only say how long the runs would take')
  .option('--trace', 'print every request (traces are always saved)')
  .parse();
const choice = command.opts<
  Choice & { from?: string[]; out?: string; script?: string; estimate?: boolean; trace?: boolean }
>();

async function main(): Promise<void> {
  const directory = choice.out ?? newDirectory('stress');
  if (!choice.from) {
    const phases = plan(choice);
    const count = phases.flatMap(({ jobs }) => jobs).length;
    if (count === 0) throw new Error('None of these scenarios is run with these players and renditions.');
    if (choice.estimate)
      return console.log(`${count} runs, ${(estimateSeconds(onMocks, phases) / 60).toFixed(1)} min`);
    await runPhases(onMocks, phases, directory, choice);
  }
  const { results, failures } = loadResults(choice.from ?? [directory]);
  const verdicts = judge(
    results,
    results.findLast(({ run }) => run.player === 'multihome')?.machine.extraGzipBytes,
  );
  const markdown = report(results, failures, verdicts);
  if (!choice.from) writeFileSync(join(directory, 'summary.md'), markdown);
  console.log(markdown);
  if (verdicts.some(isMissed) || failures.length > 0) process.exitCode = 1;
}

await main().catch((error: Error) => command.error(`error: ${error.message}`));
