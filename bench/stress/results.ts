import type { Runs } from '../runner/benchmark.js';
import { loadRuns } from '../runner/results.js';
import type { Job } from './plan.js';
import { play } from './play.js';
import { type Viewed, benchmarkOfViews } from './views.js';

export type JobResult = Viewed<Job>;

export const onMocks = benchmarkOfViews<Job>((job) => job, {
  nameOf: (job) => [job.case, job.scenario, job.renditions, job.player].join('_'),
  play: async (job, script, tools) => play(await tools.browser(), job, script),
});

export const loadResults = (directories: string[]): Runs<Job, JobResult> => loadRuns(onMocks, directories);
