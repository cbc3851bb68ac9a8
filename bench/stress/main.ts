import { Command } from 'commander';
import { execute, withSharedFlags } from '../runner/command.js';
import { countOption, listOption, scaleOption } from '../runner/options.js';
import { CASES, type Choice, plan } from './plan.js';
import { PLAYERS, PLAYER_NAMES } from './players.js';
import { report } from './report.js';
import { onMocks } from './results.js';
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
      PLAYER_NAMES.filter((name) => !PLAYERS[name].isForTcp),
    ),
  )
  .addOption(listOption('--renditions <list>', [1, 3]))
  .addOption(scaleOption())
  .addOption(countOption('--repeats <count>', 'runs of start and overhead').default(5))
  .option('--brief', "leave out the other players' runs that tell the least")
  .option('--script <file>', 'measure this in place of dist/multihome.min.js');
const choice = withSharedFlags(command, 6).parse().opts<Choice & { script?: string }>();

await execute(command, onMocks, {
  name: 'stress',
  script: choice.script,
  plan() {
    const phases = plan(choice);
    if (phases.some(({ jobs }) => jobs.length > 0)) return phases;
    throw new Error('None of these scenarios is run with these players and renditions.');
  },
  report({ results, failures }) {
    const own = results.findLast(({ run }) => run.player === 'multihome');
    const verdicts = judge(results, own?.machine.extraGzipBytes);
    return { markdown: report(results, failures, verdicts), isPassed: !verdicts.some(isMissed) };
  },
});
