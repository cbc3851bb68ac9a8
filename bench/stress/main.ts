import { createHash } from 'node:crypto';
import { mkdirSync, writeFileSync } from 'node:fs';
import { cpus } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { chromium } from '@playwright/test';
import { Command, InvalidArgumentError, Option } from 'commander';
import { chromiumOptions } from '../../scripts/chromium.js';
import { testMedia } from '../../scripts/test-media.js';
import { listOption } from './list-option.js';
import { runAndMeasure } from './measure.js';
import { CASES, type Choice, plan } from './plan.js';
import { readScripts, scenarioOf } from './play.js';
import { report, trace } from './report.js';
import { type JobResult, judge, labelOf } from './targets.js';

/** Starts are staggered, so that three pages do not all load at the same moment. */
const STAGGER_MS = 1000;

const numberThat = (isValid: (value: number) => boolean, hint: string) => (text: string) => {
  if (!isValid(Number(text))) throw new InvalidArgumentError(hint);
  return Number(text);
};

const choice = new Command('npm run bench:stress --')
  .description(
    'Plays the stress scenarios in Chromium and holds Multihome to its targets. Exits 1 on a miss.',
  )
  .addOption(listOption('--scenarios <list>', CASES))
  .addOption(listOption('--players <list>', ['multihome', 'hls.js']))
  .addOption(listOption('--renditions <list>', [1, 3]))
  .option(
    '--scale <fraction>',
    'shorten the scenarios',
    numberThat((n) => n > 0 && n <= 1, 'Use 0 < scale ≤ 1.'),
    1,
  )
  .option(
    '--repeats <count>',
    'runs of start and overhead',
    numberThat((n) => Number.isInteger(n) && n > 0, 'Use 1 or more.'),
    5,
  )
  .addOption(new Option('--preset <name>', "Multihome's scheduler").choices(['default', 'paper']))
  .option('--script <file>', 'measure this in place of dist/multihome.min.js')
  .option('--trace', 'print every request (traces are always saved)')
  .parse()
  .opts<Choice & { script?: string; trace?: boolean }>();

// Read once, so that a build in the meantime does not change what is measured.
const scripts = readScripts(choice.script);
const startedAt = new Date().toISOString();
const directory = fileURLToPath(
  new URL(`../results/stress-${startedAt.replace(/[:.]/g, '-')}`, import.meta.url),
);
mkdirSync(directory, { recursive: true });
await testMedia('fmp4', () => console.error('Encoding the test stream.'));

const phases = plan(choice);
const total = phases.flatMap(({ jobs }) => jobs);
const seconds = total.reduce(
  (sum, job) => sum + (job.only === 'start' ? 2.5 : scenarioOf(job).durationSeconds / 3),
  0,
);
console.error(`${total.length} runs, about ${Math.ceil(seconds / 60)} min. Results go to ${directory}`);

const browser = await chromium.launch(chromiumOptions());
const results: JobResult[] = [];
let finished = 0;
try {
  for (const { jobs, pages } of phases) {
    const queue = [...jobs.entries()];
    const firstIndex = results.length;
    const work = async (_: unknown, page: number): Promise<void> => {
      await new Promise((resolve) => setTimeout(resolve, page * STAGGER_MS));
      for (let next = queue.shift(); next; next = queue.shift()) {
        const [index, job] = next;
        const result = { ...(await runAndMeasure(browser, job, scripts)), run: job };
        results[firstIndex + index] = result;
        // Saved as they come, so that an interrupted benchmark leaves what it had.
        const name = join(directory, `${firstIndex + index + 1}-${job.case}-${job.renditions}-${job.player}`);
        writeFileSync(`${name}.json`, JSON.stringify({ version: 1, ...result }));
        writeFileSync(`${name}.txt`, trace(result));
        const frozen = job.only ? '' : `: ${result.frozenSeconds.toFixed(1)} s frozen`;
        console.error(`${++finished}/${total.length} ${labelOf(job)}, ${job.player}${frozen}`);
        if (choice.trace) console.error(trace(result));
      }
    };
    await Promise.all(Array.from({ length: pages }, work));
  }
} finally {
  await browser.close();
}

const verdicts = judge(results, scripts);
const setting =
  `Chromium ${browser.version()} on ${cpus().length} × ${cpus()[0]?.model}, time scale ${choice.scale}, ` +
  `script ${createHash('sha256').update(scripts.multihome).digest('hex').slice(0, 8)}. ×1 and ×3 count renditions.`;
const markdown = `${setting}\n\n${report(results, verdicts)}`;
const runs = results.map((result) => ({ ...result, recording: undefined }));
// JSON has no Infinity, and null already means "does not apply".
const keepInfinity = (_: string, value: unknown): unknown => (value === Infinity ? 'Infinity' : value);
writeFileSync(
  join(directory, 'summary.json'),
  JSON.stringify({ version: 1, startedAt, setting, choice, runs, verdicts }, keepInfinity, 2),
);
writeFileSync(join(directory, 'summary.md'), markdown);
console.log(markdown);
if (verdicts.some(({ checks }) => checks.some((check) => check?.passed === false))) process.exitCode = 1;
