import type { Browser } from '@playwright/test';
import { type Combination, describe } from './dressing.js';
import { type Verdict, isDisturbed, judge } from './judge.js';
import { type Format, type Lab, openLab } from './lab.js';
import { type Situation, examine } from './situation.js';

/** A page is replaced after this many cases, so that it does not grow. */
const CASES_A_PAGE = 100;

export interface Case {
  title: string;
  /** What it is made of, to head its trace. */
  about: string;
  /** Source text that changes the browser, for which the case gets a page of its own. */
  browser?: string;
  run: (lab: Lab) => Promise<Verdict>;
}

export const randomCase = (combination: Combination): Case => ({
  title: `seed ${combination.seed}`,
  about: describe(combination),
  run: (lab) => judge(lab, combination),
});

export const writtenCase = (situation: Situation): Case => ({
  title: situation.title,
  about: situation.from ?? '',
  browser: situation.browser,
  run: (lab) => examine(lab, situation),
});

export interface Survey {
  cases: Case[];
  /** Cases at a time. Each plays up to two views at once. */
  atOnce: number;
  onVerdict: (each: Case, verdict: Verdict) => void;
  /** No case starts after this. */
  signal?: AbortSignal;
}

/**
 * Judges many cases. One that fails while the machine itself is holding requests back has not had the healthy
 * primary that it was promised, so it is judged once more at the end, with less beside it. Returns those, and
 * the exceptions that no page caught.
 */
export async function survey(browser: Browser, format: Format, plan: Survey) {
  const disturbed: Case[] = [];
  const pageErrors: string[] = [];

  async function inLab<Result>(change: string | undefined, use: (lab: Lab) => Promise<Result>) {
    const page = await browser.newPage();
    const lab = await openLab(page, format);
    try {
      if (change) await page.evaluate(change);
      return await use(lab);
    } finally {
      pageErrors.push(...lab.pageErrors);
      await page.close();
      lab.close();
    }
  }

  async function run(cases: Case[], atOnce: number, isLast: boolean) {
    for (let from = 0; from < cases.length && !plan.signal?.aborted; from += CASES_A_PAGE) {
      const queue = cases.slice(from, from + CASES_A_PAGE);
      const work = async (lab: Lab, lane: number) => {
        // Players cost most as they start, so they do not all start together.
        await new Promise((resolve) => setTimeout(resolve, (lane * 4000) / atOnce));
        for (let each = queue.shift(); each && !plan.signal?.aborted; each = queue.shift()) {
          const { browser: change, run: judgeIn } = each;
          const verdict = await (change ? inLab(change, judgeIn) : judgeIn(lab));
          if (!isLast && isDisturbed(verdict)) disturbed.push(each);
          else plan.onVerdict(each, verdict);
        }
      };
      const lanes = Array.from({ length: Math.min(atOnce, queue.length) }, (_, lane) => lane);
      await inLab(undefined, (lab) => Promise.all(lanes.map((lane) => work(lab, lane))));
    }
  }
  await run(plan.cases, plan.atOnce, false);
  await run(disturbed, Math.ceil(plan.atOnce / 3), true);
  return { disturbed, pageErrors };
}
