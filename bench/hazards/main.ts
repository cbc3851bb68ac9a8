import { Command } from 'commander';
import type { Runs } from '../runner/benchmark.js';
import { execute, withSharedFlags } from '../runner/command.js';
import { listOption } from '../runner/options.js';
import { table } from '../runner/table.js';
import { type CaseResult, hazards } from './benchmark.js';
import {
  type Case,
  HAZARDS,
  type HazardName,
  ROLES,
  type Role,
  SCENARIOS,
  type ScenarioChoice,
  hasCapacity,
} from './cases.js';

const command = new Command('npm run bench:hazards --')
  .description('Plays in Chromium from CDNs that misbehave. Exits 1 on a freeze, an error or a wrong byte.')
  .addOption(listOption('--hazards <list>', Object.keys(HAZARDS)))
  .addOption(listOption('--on <list>', ROLES))
  .addOption(listOption('--scenarios <list>', SCENARIOS))
  .option('--script <file>', 'measure this in place of dist/multihome.min.js');
const choice = withSharedFlags(command, 3).parse().opts<{
  hazards: HazardName[];
  on: Role[];
  scenarios: ScenarioChoice[];
  script?: string;
  pages: number;
}>();

const rows = choice.hazards.flatMap((hazard) => choice.on.map((role) => ({ hazard, role })));
const casesOf = (row: (typeof rows)[number]): Case[] =>
  choice.scenarios.map((scenario) => ({ ...row, scenario }));

function report({ results, failures }: Runs<Case, CaseResult>): { markdown: string; isPassed: boolean } {
  const faults = new Map([
    ...failures.map(({ run }): [string, string[]] => [hazards.nameOf(run), ['could not be run']]),
    ...results.map((result): [string, string[]] => [hazards.nameOf(result.run), result.faults]),
  ]);
  function cell(run: Case): string {
    const found = faults.get(hazards.nameOf(run));
    if (!found) return hasCapacity(run) ? 'not run' : '–';
    return found.length > 0 ? `**${found.join(', ')}**` : 'pass';
  }
  const settings = results.map(({ machine }) => `${machine.setting}; script ${machine.script?.[1]}.`);
  const passed = results.filter((result) => result.faults.length === 0).length;
  const markdown = [
    `${[...new Set(settings)].join(' ')}\n`,
    table(
      ['Hazard', 'On', ...choice.scenarios],
      rows.map((row) => [row.hazard, row.role, ...casesOf(row).map(cell)]),
    ),
    `${passed} of ${faults.size} runs pass. A dash marks a case in which the CDNs that work cannot carry the video.\n`,
  ].join('\n');
  return { markdown, isPassed: passed === faults.size };
}

await execute(command, hazards, {
  name: 'hazards',
  script: choice.script,
  plan() {
    const jobs = rows.flatMap(casesOf).filter(hasCapacity);
    if (jobs.length > 0) return [{ jobs, pages: choice.pages }];
    throw new Error('Nothing to run: in the chosen cases, the CDNs that work cannot carry the video.');
  },
  report,
});
