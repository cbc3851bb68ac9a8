import { createHash } from 'node:crypto';
import { existsSync, readdirSync } from 'node:fs';
import { cpus } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { type Browser, chromium } from '@playwright/test';
import { chromiumOptions } from '../../scripts/chromium.js';
import { dashMedia } from '../../scripts/dash-media.js';
import { testMedia } from '../../scripts/test-media.js';
import { runAndMeasure } from './measure.js';
import { type Job, type Phase, STAGGER_SECONDS, estimateSeconds, labelOf } from './plan.js';
import { scenarioOf } from './play.js';
import { type Scripts, peerVersions, readScripts } from './players.js';
import { type Failure, type JobResult, saveRun } from './results.js';
import { extraGzipBytes } from './targets.js';
import { trace } from './trace.js';

/** A page that has not answered this long after its scenario's end never will. */
const GRACE_SECONDS = 45;

/** Returns a function that gives the share of CPU time that has been idle, or niced, since this call. */
function watchIdleShare(): () => number {
  const read = (): { idle: number; all: number } =>
    cpus().reduce(
      ({ idle, all }, { times }) => ({
        idle: idle + times.idle + times.nice,
        all: all + times.idle + times.user + times.nice + times.sys + times.irq,
      }),
      { idle: 0, all: 0 },
    );
  const before = read();
  return () => {
    const after = read();
    return (after.idle - before.idle) / (after.all - before.all);
  };
}

function settingOf(browser: Browser, scripts: Scripts): string {
  const hash = createHash('sha256').update(scripts.multihome).digest('hex').slice(0, 8);
  return `Chromium ${browser.version()} on ${cpus().length} × ${cpus()[0]?.model}; ${peerVersions()}; script ${hash}`;
}

/** Makes every run and saves each as it ends. A crash of a page or of the browser costs only the runs under way. */
export async function runPhases(
  phases: Phase[],
  directory: string,
  options: { script?: string; trace?: boolean },
): Promise<void> {
  if (existsSync(directory) && readdirSync(directory).length > 0) {
    throw new Error(`${directory} is not empty. Use a new folder, and --from to merge them.`);
  }
  // Read once, so that a build in the meantime does not change what is measured.
  const scripts = readScripts(options.script);
  const extraBytes = extraGzipBytes(scripts);
  await testMedia('fmp4', () => console.error('Encoding the test stream.'));
  await dashMedia();
  const total = phases.flatMap(({ jobs }) => jobs).length;
  const minutes = Math.ceil(estimateSeconds(phases) / 60);
  console.error(`${total} runs, about ${minutes} min. Results go to ${directory}`);

  const launch = (): Promise<Browser> => chromium.launch(chromiumOptions());
  let launched = Promise.resolve(await launch());
  async function attempt(job: Job, pages: number): Promise<JobResult | Failure> {
    try {
      launched = launched.then((browser) => (browser.isConnected() ? browser : launch()), launch);
      const browser = await launched;
      const idleShare = watchIdleShare();
      const limitMs = (scenarioOf(job).durationSeconds + GRACE_SECONDS) * 1000;
      const result = await Promise.race([
        runAndMeasure(browser, job, scripts),
        sleep(limitMs, undefined, { ref: false }),
      ]);
      if (!result) throw new Error('The page stopped answering.');
      const setting = settingOf(browser, scripts);
      return {
        ...result,
        run: job,
        machine: { setting, extraGzipBytes: extraBytes, pages, idleShare: idleShare() },
      };
    } catch (error) {
      return { run: job, failure: String(error).split('\n')[0] ?? '' };
    }
  }

  let finished = 0;
  function finish(outcome: JobResult | Failure): void {
    saveRun(directory, ++finished, outcome);
    const name = `${finished}/${total} ${labelOf(outcome.run)}, ${outcome.run.player}`;
    if ('failure' in outcome) return console.error(`${name} FAILED: ${outcome.failure}`);
    const frozen = outcome.run.only ? '' : `${outcome.frozenSeconds.toFixed(1)} s frozen, `;
    const idle = `CPU ${Math.round(100 * outcome.machine.idleShare)}% idle`;
    console.error(`${name}: started in ${outcome.startSeconds.toFixed(2)} s, ${frozen}${idle}`);
    if (options.trace) console.error(trace(outcome));
  }

  try {
    for (const { jobs, pages } of phases) {
      const queue = [...jobs];
      const work = async (_: unknown, page: number): Promise<void> => {
        await sleep(page * STAGGER_SECONDS * 1000);
        for (let job = queue.shift(); job; job = queue.shift()) finish(await attempt(job, pages));
      };
      await Promise.all(Array.from({ length: Math.min(pages, jobs.length) }, work));
    }
  } finally {
    await (await launched).close();
  }
}
