import { createHash } from 'node:crypto';
import { mkdirSync, writeFileSync } from 'node:fs';
import { cpus } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { chromium } from '@playwright/test';
import { Command } from 'commander';
import { chromiumOptions } from '../../scripts/chromium.js';
import { streamOfKind } from '../../scripts/stream-kinds.js';
import type { Outcome } from '../../scripts/viewer.js';
import { listOption } from '../stress/list-option.js';
import { readScripts } from '../stress/play.js';
import { table } from '../stress/report.js';
import {
  type Case,
  HAZARDS,
  type HazardName,
  ROLES,
  type Role,
  SCENARIOS,
  type ScenarioChoice,
  hasCapacity,
  shortForm,
} from './cases.js';
import { play } from './play.js';

const PAGES = 3;
/** About what a page takes to open and fill half its buffer. */
const START_SECONDS = 3;

const choice = new Command('npm run bench:hazards --')
  .description('Plays in Chromium from CDNs that misbehave. Exits 1 on a freeze, an error or a wrong byte.')
  .addOption(listOption('--hazards <list>', Object.keys(HAZARDS)))
  .addOption(listOption('--on <list>', ROLES))
  .addOption(listOption('--scenarios <list>', SCENARIOS))
  .option('--script <file>', 'measure this in place of dist/multihome.min.js')
  .option('--trace', 'print every request (traces are always saved)')
  .parse()
  .opts<{
    hazards: HazardName[];
    on: Role[];
    scenarios: ScenarioChoice[];
    script?: string;
    trace?: boolean;
  }>();

const nameOf = ({ hazard, role, scenario }: Case): string => `${hazard}-on-${role}-${scenario}`;

function faultsOf(
  { scenario }: Case,
  { freezes, playedSeconds, errors, wrong, segments }: Outcome,
): string[] {
  const frozenSeconds = freezes.reduce((total, { seconds }) => total + seconds, 0);
  const isShort = playedSeconds + frozenSeconds < shortForm(scenario).durationSeconds - 1;
  return [
    freezes.length > 0 && `${frozenSeconds.toFixed(1)} s frozen`,
    (isShort || segments.length === 0) && `played ${playedSeconds.toFixed(1)} s`,
    wrong.length > 0 && `${wrong.length} wrong`,
    errors.length > 0 && 'error',
  ].filter((fault) => fault !== false);
}

const rows = choice.hazards.flatMap((hazard) => choice.on.map((role) => ({ hazard, role })));
const casesOf = (row: (typeof rows)[number]): Case[] =>
  choice.scenarios.map((scenario) => ({ ...row, scenario }));
const queue = rows.flatMap(casesOf).filter(hasCapacity);
const total = queue.length;
if (total === 0) {
  console.error('Nothing to run: in the chosen cases, the CDNs that work cannot carry the video.');
  process.exit(1);
}

const script = readScripts(choice.script).multihome;
const stamp = new Date().toISOString().replace(/[:.]/g, '-');
const directory = fileURLToPath(new URL(`../results/hazards-${stamp}`, import.meta.url));
mkdirSync(directory, { recursive: true });
await streamOfKind('fmp4');
const seconds = queue.reduce(
  (sum, { scenario }) => sum + (START_SECONDS + shortForm(scenario).durationSeconds) / PAGES,
  0,
);
console.error(`${total} runs, about ${Math.ceil(seconds / 60)} min. Results go to ${directory}`);

const browser = await chromium.launch(chromiumOptions());
const faults = new Map<string, string[]>();
async function work(_: unknown, page: number): Promise<void> {
  // So that the pages do not all load at the same moment.
  await sleep(page * 1000);
  for (let run = queue.shift(); run; run = queue.shift()) {
    const outcome = await play(browser, run, script);
    const found = faultsOf(run, outcome);
    faults.set(nameOf(run), found);
    writeFileSync(join(directory, `${nameOf(run)}.txt`), outcome.trace);
    console.error(`${faults.size}/${total} ${nameOf(run)}: ${found.join(', ') || 'pass'}`);
    if (choice.trace) console.error(outcome.trace);
  }
}
try {
  await Promise.all(Array.from({ length: PAGES }, work));
} finally {
  await browser.close();
}

function cell(run: Case): string {
  const found = faults.get(nameOf(run));
  return !found ? '–' : found.length > 0 ? `**${found.join(', ')}**` : 'pass';
}
const passed = [...faults.values()].filter((found) => found.length === 0).length;
const markdown = [
  `Chromium ${browser.version()} on ${cpus().length} × ${cpus()[0]?.model}, ` +
    `script ${createHash('sha256').update(script).digest('hex').slice(0, 8)}.\n`,
  table(
    ['Hazard', 'On', ...choice.scenarios],
    rows.map((row) => [row.hazard, row.role, ...casesOf(row).map(cell)]),
  ),
  `${passed} of ${total} runs pass. A dash marks a case in which the CDNs that work cannot carry the video.`,
].join('\n');
writeFileSync(join(directory, 'summary.md'), `${markdown}\n`);
console.log(markdown);
if (passed < total) process.exitCode = 1;
