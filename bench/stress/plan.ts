import { type ScenarioName, scenarios } from '@multihome/testing';
import type { Phase } from '../runner/benchmark.js';
import type { Run } from './play.js';
import { PLAYERS, type PlayerName } from './players.js';

export const MAIN_CASES = (Object.keys(scenarios) as ScenarioName[]).filter((name) => name !== 'slow-line');
export const CASES = [...MAIN_CASES, 'slow-line', 'equals', 'cost', 'charts', 'start', 'overhead'] as const;
export type Case = (typeof CASES)[number];
/** The paper's stress tests. */
export const CHART_SCENARIOS = ['step', 'ramp', 'oscillate'] as const;

export interface Job extends Run {
  case: Case;
  scenario: ScenarioName;
}

export interface Choice {
  scenarios: readonly Case[];
  players: readonly PlayerName[];
  renditions: (1 | 3)[];
  scale: number;
  repeats: number;
  pages: number;
  brief?: boolean;
}

/** `slow-line`, `equals` and `cost` have one event each and run at half length. */
const SIDE_CASE_SCALE = 0.5;
/** 20 s: the start, the filling of the buffer and steady play. */
const OVERHEAD_SCALE = 20 / 170;
/** A start that takes over 17 s counts as none. */
const START_SCALE = 0.1;

export function labelOf(job: Job): string {
  return `${job.case === 'charts' ? `${job.scenario}, equal` : job.case} ×${job.renditions}`;
}

/** The other players' runs that `--brief` leaves out. Shortening them all instead would find buffers half full. */
function tellsLittle({ player, case: name, renditions }: Job): boolean {
  if (player === 'multihome') return false;
  const hasNoTimeout =
    name === 'healthy' || name === 'slow-line' || (name === 'both-weak' && renditions === 3);
  if (PLAYERS[player].isTuned && hasNoTimeout) return true;
  // No lower rendition helps with a CDN that sends nothing. A target compares with a healthy hls.js.
  const isDead = name === 'hang' || name === 'errors' || name === 'dead-start';
  return renditions === 1 && (isDead || (name === 'healthy' && player !== 'hls.js'));
}

/** A low first rendition changes only the start, and what a healthy view pays for it. */
const applies = ({ player, case: name, renditions }: Job): boolean =>
  player !== 'low-start' || (renditions === 3 && (name === 'start' || name === 'healthy'));

export function plan(choice: Choice): Phase<Job>[] {
  const { players, renditions, scale, repeats, pages } = choice;
  const forAll = (job: Omit<Job, 'player' | 'renditions'>, counts = renditions): Job[] =>
    counts.flatMap((count) => players.map((player) => ({ ...job, player, renditions: count })));
  const own = (jobs: Job[]): Job[] => jobs.filter(({ player }) => player === 'multihome');
  // Timeouts change nothing about a healthy start, so the repeated runs leave the tuned players out.
  const repeated = (jobs: Job[]): Job[] =>
    Array.from({ length: repeats }, () => jobs.filter(({ player }) => !PLAYERS[player].isTuned)).flat();
  const three = renditions.filter((count) => count === 3);
  const one = renditions.filter((count) => count === 1);
  const most = three.length > 0 ? three : renditions;
  const side = { scale: Math.min(scale, SIDE_CASE_SCALE) };
  const start = { case: 'start', only: 'start', scale: START_SCALE } as const;
  const overhead = {
    case: 'overhead',
    scenario: 'healthy',
    only: 'overhead',
    scale: OVERHEAD_SCALE,
  } as const;

  // Longest first, so that no page is left playing alone at the end.
  const playing = [
    ...MAIN_CASES.flatMap((name) => forAll({ case: name, scenario: name, scale })),
    ...CHART_SCENARIOS.flatMap((name) =>
      own(forAll({ case: 'charts', scenario: name, equals: true, scale }, one)),
    ),
    ...forAll({ case: 'slow-line', scenario: 'slow-line', ...side }, three),
    ...own(forAll({ case: 'equals', scenario: 'step', equals: true, ...side }, most)),
    ...own(forAll({ case: 'cost', scenario: 'both-weak', options: { prefer: 'cost' }, ...side }, three)),
  ];
  const costing = repeated(forAll(overhead, most).filter(({ player }) => player !== 'paper'));
  const starting = repeated([
    ...forAll({ ...start, scenario: 'healthy' }),
    ...own(forAll({ ...start, scenario: 'dead-start' })),
  ]);
  const chosen = (jobs: Job[]): Job[] =>
    jobs.filter(
      (job) => choice.scenarios.includes(job.case) && applies(job) && !(choice.brief && tellsLittle(job)),
    );
  // A page costs the most in its first seconds, so short runs get fewer at once. Starts are wall-clock times.
  return [
    { jobs: chosen(playing), pages },
    { jobs: chosen(costing), pages: Math.min(pages, 4) },
    { jobs: chosen(starting), pages: 1 },
  ];
}
