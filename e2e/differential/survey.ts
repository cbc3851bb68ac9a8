import type { Browser } from '@playwright/test';
import { type Trial, type Verdict, isDisturbed, judge } from './judge.js';
import { type Format, openLab } from './lab.js';

/** A page is replaced after this many trials, so that it does not grow. */
const TRIALS_A_PAGE = 48;

export interface Survey<Each extends Trial> {
  trials: Each[];
  /** Trials at a time. Each plays two views at once. */
  atOnce: number;
  onVerdict: (trial: Each, verdict: Verdict) => void;
}

/**
 * Judges many trials. One that fails while the machine itself is holding requests back has not had the healthy
 * primary that it was promised, so it is judged once more at the end, with less beside it. Returns those, and
 * the exceptions that no page caught.
 */
export async function survey<Each extends Trial>(browser: Browser, format: Format, plan: Survey<Each>) {
  const disturbed: Each[] = [];
  const pageErrors: string[] = [];
  async function run(trials: Each[], atOnce: number, isLast: boolean) {
    for (let from = 0; from < trials.length; from += TRIALS_A_PAGE) {
      const queue = trials.slice(from, from + TRIALS_A_PAGE);
      const page = await browser.newPage();
      const lab = await openLab(page, format);
      const work = async (_: unknown, lane: number) => {
        // Players cost most as they start, so they do not all start together.
        await page.waitForTimeout((lane * 4000) / atOnce);
        for (let trial = queue.shift(); trial; trial = queue.shift()) {
          const verdict = await judge(lab, trial);
          if (!isLast && isDisturbed(verdict)) disturbed.push(trial);
          else plan.onVerdict(trial, verdict);
        }
      };
      try {
        await Promise.all(Array.from({ length: Math.min(atOnce, queue.length) }, work));
      } finally {
        pageErrors.push(...lab.pageErrors);
        await page.close();
        lab.close();
      }
    }
  }
  await run(plan.trials, plan.atOnce, false);
  await run(disturbed, Math.ceil(plan.atOnce / 3), true);
  return { disturbed, pageErrors };
}
