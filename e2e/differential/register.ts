import { writeFileSync } from 'node:fs';
import { expect, test } from '@playwright/test';
import { type Verdict, reportOf } from './judge.js';
import type { Format } from './lab.js';
import { type Case, survey } from './survey.js';

const AT_ONCE = 10;
/** A test may wait for the cases beside it too. Each view has a limit of its own. */
const TIMEOUT_MS = 360_000;

/**
 * Makes a test of each case. A case is mostly waiting, so the first test that runs starts those after it as well, in
 * one page, and each test takes its own verdict.
 */
export function testEach(format: () => Promise<Format>, cases: Case[]) {
  const verdicts = new Map<Case, Promise<Verdict>>();
  const stop = new AbortController();
  let running: ReturnType<typeof survey> | undefined;

  test.describe.configure({ mode: 'default', timeout: TIMEOUT_MS });

  for (const [index, each] of cases.entries()) {
    test(each.title, async ({ browser }, testInfo) => {
      if (!running) {
        const rest = cases.slice(index);
        const deliver = new Map<Case, (verdict: Verdict) => void>();
        for (const one of rest) verdicts.set(one, new Promise((resolve) => deliver.set(one, resolve)));
        running = survey(browser, await format(), {
          cases: rest,
          atOnce: AT_ONCE,
          onVerdict: (one, verdict) => deliver.get(one)!(verdict),
          signal: stop.signal,
        });
      }
      const verdict = await Promise.race([verdicts.get(each)!, running.then(() => verdicts.get(each)!)]);
      test.skip(verdict.checked.length === 0, 'The stock player does not play this from the primary.');
      if (verdict.breaches.length > 0) {
        const path = testInfo.outputPath('trace.txt');
        writeFileSync(path, `${each.about}\n${reportOf(verdict)}`);
        await testInfo.attach('requests', { path });
      }
      expect(verdict.breaches).toEqual([]);
    });
  }

  test.afterAll(async () => {
    test.setTimeout(TIMEOUT_MS);
    stop.abort();
    expect((await running)?.pageErrors ?? [], 'exceptions that the page did not catch').toEqual([]);
  });
}
