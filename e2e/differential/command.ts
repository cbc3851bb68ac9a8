import { mkdirSync, writeFileSync } from 'node:fs';
import { loadavg } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { chromium } from '@playwright/test';
import { chromiumOptions } from '@multihome/fixtures/chromium.js';
import type { Combination } from './dressing.js';
import { reportOf } from './judge.js';
import type { Format } from './lab.js';
import type { Situation } from './situation.js';
import { type Case, randomCase, survey, writtenCase } from './survey.js';

export interface Suite {
  format: () => Promise<Format>;
  combination: (seed: number) => Combination;
  situations: Situation[];
}

function casesOf(word: string, { combination, situations }: Suite): Case[] {
  const [, first, last = first] = /^(\d+)(?:-(\d+))?$/.exec(word) ?? [];
  const length = Number(last) - Number(first) + 1;
  const cases = first
    ? Array.from({ length }, (_, index) => randomCase(combination(Number(first) + index)))
    : situations.filter(({ title }) => word === 'situations' || title.includes(word)).map(writtenCase);
  if (cases.length > 0) return cases;
  throw new Error(`"${word}" is no seed, like 7, no range, like 1-500, and in no situation's title.`);
}

/** Judges the cases on the command line. One prints its trace; of many, each that fails has it saved. */
export async function runCommand(suite: Suite) {
  const { values, positionals } = parseArgs({
    allowPositionals: true,
    options: {
      'at-once': { type: 'string', default: '8' },
      out: { type: 'string', default: '.cache/differential' },
    },
  });
  const atOnce = Number(values['at-once']);
  if (!Number.isInteger(atOnce) || atOnce < 1) throw new Error('--at-once takes a whole number above 0.');
  const cases = (positionals.length > 0 ? positionals : ['1-500']).flatMap((word) => casesOf(word, suite));
  const tally: Record<string, { checked: number; breached: number }> = {};
  const failed: Case[] = [];
  const unplayed: Case[] = [];
  mkdirSync(values.out, { recursive: true });

  const format = await suite.format();
  const browser = await chromium.launch(chromiumOptions());
  const { disturbed, pageErrors } = await survey(browser, format, {
    cases,
    atOnce,
    onVerdict(each, verdict) {
      const report = `${each.title}\n${each.about}\n${reportOf(verdict)}\n`;
      if (cases.length === 1) console.log(report);
      if (!verdict.checked.includes('plays')) unplayed.push(each);
      for (const property of verdict.checked) (tally[property] ??= { checked: 0, breached: 0 }).checked++;
      for (const { property, detail } of verdict.breaches) {
        tally[property]!.breached++;
        console.log(`${each.title} | ${property}: ${detail.replace(/\s+/g, ' ').slice(0, 200)}`);
      }
      if (verdict.breaches.length === 0) return;
      failed.push(each);
      writeFileSync(join(values.out, `${each.title.replace(/\W+/g, '-')}.txt`), report);
    },
  }).finally(() => browser.close());

  const list = (some: Case[]) => {
    const titles = cases
      .filter((each) => some.includes(each))
      .map(({ title }) => title.replace(/^seed /, ''));
    return `${some.length} [${titles.join('; ')}]`;
  };
  console.table(tally);
  console.log(
    `${cases.length} cases in ${Math.round(process.uptime())} s, at load ${loadavg()[0]?.toFixed(1)}`,
  );
  console.log(`The stock player did not play from the primary: ${list(unplayed)}`);
  console.log(`Judged again because the machine lagged: ${list(disturbed)}`);
  console.log(`Failed, with traces in ${values.out}: ${list(failed)}`);
  for (const error of new Set(pageErrors)) console.log(`Uncaught in the page: ${error}`);
  if (failed.length > 0 || pageErrors.length > 0) process.exitCode = 1;
}
