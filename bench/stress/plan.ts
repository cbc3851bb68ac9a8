import { type ScenarioName, scenarios } from '@multihome/testing';
import type { PlayerName, Run } from './play.js';

export const MAIN_CASES = (Object.keys(scenarios) as ScenarioName[]).filter((name) => name !== 'slow-line');
export const CASES = [...MAIN_CASES, 'slow-line', 'equals', 'cost', 'start', 'overhead'] as const;
export type Case = (typeof CASES)[number];

export interface Job extends Run {
  case: Case;
}

export interface Choice {
  scenarios: Case[];
  players: PlayerName[];
  renditions: (1 | 3)[];
  scale: number;
  repeats: number;
  preset?: string;
}

/** These three have one event each and run at half length, which keeps the whole table near 35 minutes. */
const SIDE_CASE_SCALE = 0.5;
/** 20 s: the start, the filling of the buffer and steady play. */
const OVERHEAD_SCALE = 20 / 170;
/** A start that takes over 17 s counts as none. */
const START_SCALE = 0.1;

/** The runs to make, in phases. `pages` is how many of a phase may play at once. */
export function plan(choice: Choice): { jobs: Job[]; pages: number }[] {
  const { players, renditions, scale, repeats } = choice;
  const forAll = (job: Omit<Job, 'player' | 'renditions'>, counts = renditions): Job[] =>
    counts.flatMap((count) => players.map((player) => ({ ...job, player, renditions: count })));
  const own = (jobs: Job[]): Job[] => jobs.filter(({ player }) => player === 'multihome');
  const repeated = (jobs: Job[]): Job[] => Array.from({ length: repeats }, () => jobs).flat();
  const three = renditions.filter((count) => count === 3);
  const most = three.length > 0 ? three : renditions;
  const side = { scale: Math.min(scale, SIDE_CASE_SCALE) };
  const start = { case: 'start', only: 'start', scale: START_SCALE } as const;

  const playing = [
    ...MAIN_CASES.flatMap((name) => forAll({ case: name, scenario: name, scale })),
    ...forAll({ case: 'slow-line', scenario: 'slow-line', ...side }, three),
    ...own(forAll({ case: 'equals', scenario: 'step', equals: true, ...side }, most)),
    ...own(forAll({ case: 'cost', scenario: 'both-weak', options: { prefer: 'cost' }, ...side }, three)),
    ...repeated(
      forAll({ case: 'overhead', scenario: 'healthy', only: 'overhead', scale: OVERHEAD_SCALE }, most),
    ),
  ];
  const starting = repeated([
    ...forAll({ ...start, scenario: 'healthy' }),
    ...own(forAll({ ...start, scenario: 'dead-start' })),
  ]);
  const chosen = (jobs: Job[]): Job[] =>
    jobs
      .filter((job) => choice.scenarios.includes(job.case))
      .map((job) => (choice.preset ? { ...job, options: { ...job.options, preset: choice.preset } } : job));
  // Starts are wall-clock times, so each has the machine to itself.
  return [
    { jobs: chosen(playing), pages: 3 },
    { jobs: chosen(starting), pages: 1 },
  ];
}
