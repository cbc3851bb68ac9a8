import { mkdirSync, writeFileSync } from 'node:fs';
import { loadavg } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { chromium } from '@playwright/test';
import { chromiumOptions } from '../../scripts/chromium.js';
import { type Combination, describe } from './dressing.js';
import { reportOf } from './judge.js';
import type { Format } from './lab.js';
import { survey } from './survey.js';

function seedsOf(word: string): number[] {
  const [, first, last = first] = /^(\d+)(?:-(\d+))?$/.exec(word) ?? [];
  if (!first || Number(last) < Number(first))
    throw new Error(`"${word}" is no seed, like 7, or range, like 1-500.`);
  return Array.from({ length: Number(last) - Number(first) + 1 }, (_, index) => Number(first) + index);
}

/** Judges the seeds on the command line. One seed prints its trace; of many, each that fails has it saved. */
export async function runSeeds(format: Format, combination: (seed: number) => Combination) {
  const { values, positionals } = parseArgs({
    allowPositionals: true,
    options: {
      'at-once': { type: 'string', default: '8' },
      out: { type: 'string', default: '.cache/differential' },
    },
  });
  const atOnce = Number(values['at-once']);
  if (!Number.isInteger(atOnce) || atOnce < 1) throw new Error('--at-once takes a whole number above 0.');
  const trials = (positionals.length > 0 ? positionals : ['1-500']).flatMap(seedsOf).map(combination);
  const tally: Record<string, { checked: number; breached: number }> = {};
  const failed: number[] = [];
  const unplayed: number[] = [];
  mkdirSync(values.out, { recursive: true });

  const browser = await chromium.launch(chromiumOptions());
  const { disturbed, pageErrors } = await survey(browser, format, {
    trials,
    atOnce,
    onVerdict(trial, verdict) {
      const report = `seed ${trial.seed}\n${describe(trial)}\n${reportOf(verdict)}\n`;
      if (trials.length === 1) console.log(report);
      if (verdict.checked.length === 0) unplayed.push(trial.seed);
      for (const property of verdict.checked) (tally[property] ??= { checked: 0, breached: 0 }).checked++;
      for (const { property, detail } of verdict.breaches) {
        tally[property]!.breached++;
        console.log(`seed ${trial.seed} ${property}: ${detail.slice(0, 200)}`);
      }
      if (verdict.breaches.length === 0) return;
      failed.push(trial.seed);
      writeFileSync(join(values.out, `${trial.seed}.txt`), report);
    },
  }).finally(() => browser.close());

  const list = (seeds: number[]) =>
    `${seeds.length} [${seeds.toSorted((one, other) => one - other).join(' ')}]`;
  console.table(tally);
  console.log(
    `${trials.length} combinations in ${Math.round(process.uptime())} s, at load ${loadavg()[0]?.toFixed(1)}`,
  );
  console.log(`The stock player did not play from the primary: ${list(unplayed)}`);
  console.log(`Judged again because the machine lagged: ${list(disturbed.map(({ seed }) => seed))}`);
  console.log(`Failed, with traces in ${values.out}: ${list(failed)}`);
  for (const error of new Set(pageErrors)) console.log(`Uncaught in the page: ${error}`);
  if (failed.length > 0 || pageErrors.length > 0) process.exitCode = 1;
}
