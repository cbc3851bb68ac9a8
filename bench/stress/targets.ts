import { VIDEO_BYTES_PER_SECOND } from '@multihome/fixtures/test-media.js';
import { type Measurement, RETURN_LIMIT_SECONDS, RETURN_SHARE } from './measure.js';
import { type Case, type Job, MAIN_CASES, labelOf } from './plan.js';
import { scenarioOf } from './play.js';
import type { PlayerName } from './players.js';

type JobResult = Measurement & { run: Job };

export interface Verdict {
  target: string;
  /** For one run, or one comparison. `null` when a run that it needs was not chosen. */
  checks: ({ label: string; value: number; passed: boolean } | null)[];
  limit: string;
  /** Which end is the worst. */
  bound: 'most' | 'least';
  unit: string;
}

export const SIZE_LIMIT_BYTES = 32_000;
/** A lower rendition's playlist, init section and first segment. */
const QUICK_START_REQUESTS = 3;

export function median(values: number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  const middle = (sorted.length - 1) / 2;
  return ((sorted[Math.floor(middle)] ?? NaN) + (sorted[Math.ceil(middle)] ?? NaN)) / 2;
}

/** A player that does not play costs little and leaves the backup alone, which must not count as a pass. */
export function didPlay({ run, startSeconds, playedSeconds }: JobResult): boolean {
  const isCutShort = run.only === 'overhead' && playedSeconds < 0.75 * scenarioOf(run).durationSeconds;
  return Number.isFinite(startSeconds) && !isCutShort;
}

export const isMissed = ({ checks }: Verdict): boolean => checks.some((check) => check?.passed === false);

export type Value = [label: string, value: number | undefined];

export function verdict(
  target: string,
  bound: Verdict['bound'],
  limit: number,
  unit: string,
  values: Value[],
): Verdict {
  const checks = values.map(([label, value]) =>
    value === undefined ? null : { label, value, passed: bound === 'most' ? value <= limit : value >= limit },
  );
  return { target, bound, unit, limit: `at ${bound} ${limit}${unit}`, checks };
}

/** Holds Multihome's results against every target. Only runs of the same length are compared. */
export function judge(results: JobResult[], extraBytes: number | undefined): Verdict[] {
  const own = results.filter(({ run }) => run.player === 'multihome');
  const each = (cases: Case[], value: (result: JobResult) => number | null | undefined): Value[] =>
    own.flatMap((result) => {
      const figure = cases.includes(result.run.case) ? value(result) : null;
      return figure === null ? [] : [[labelOf(result.run), didPlay(result) ? figure : NaN] as Value];
    });
  /** The median over the runs like `job`, but for the given changes. */
  const typical = (
    job: Job,
    changes: Partial<Job>,
    pick: (result: Measurement) => number,
  ): number | undefined => {
    const wanted = { ...job, ...changes };
    const keys = ['case', 'scenario', 'player', 'renditions', 'scale'] as const;
    const like = results.filter(({ run }) => keys.every((key) => run[key] === wanted[key]));
    if (!like.every(didPlay)) return NaN;
    return like.length > 0 ? median(like.map(pick)) : undefined;
  };
  const compare = (
    name: Case,
    pick: (result: Measurement) => number,
    relate: (mine: number, theirs: number) => number,
    { scenario = name, baseline = { player: 'hls.js' as PlayerName } as Partial<Job> } = {},
  ): Value[] => [
    ...new Map(
      each([name], ({ run }) => {
        if (run.scenario !== scenario) return null;
        const [mine, theirs] = [typical(run, {}, pick), typical(run, baseline, pick)];
        return mine === undefined || theirs === undefined ? undefined : relate(mine, theirs);
      }),
    ),
  ];
  const percentMore = (mine: number, theirs: number): number => (100 * (mine - theirs)) / theirs;
  const difference = (mine: number, theirs: number): number => mine - theirs;
  const healthy = { scenario: 'healthy' } as const;
  const playing: Case[] = [...MAIN_CASES, 'equals', 'cost', 'charts'];
  // Without a healthy run to compare with, the top rendition's rate stands in, which is stricter.
  const healthyRate =
    own.find(({ run }) => run.case === 'healthy' && run.renditions === 3)?.megabitsPerSecond ??
    (VIDEO_BYTES_PER_SECOND * 8) / 1e6;

  // prettier-ignore
  return [
    verdict('Freezes', 'most', 0, '',
      each(playing, (r) => r.freezes.length)),
    verdict('Fatal or uncaught errors', 'most', 0, '',
      each([...playing, 'slow-line'], (r) => r.errors.length)),
    verdict('Backup share above the shortfall', 'most', 10, ' points',
      each(MAIN_CASES, (r) => 100 * (r.backupShare - r.shortfallShare))),
    verdict('Bytes fetched twice', 'most', 2, '%',
      each([...playing, 'slow-line'], (r) => 100 * r.twiceShare)),
    verdict('Return to a recovered primary', 'most', RETURN_LIMIT_SECONDS, ' s',
      each(MAIN_CASES, (r) => r.returnSeconds)),
    verdict('Equal servers: bytes that stay after the first recovers', 'least', 100 * RETURN_SHARE, '%',
      each(['equals'], (r) => 100 * (1 - (r.recoveredShare ?? NaN)))),
    verdict('Healthy: requests to the backup', 'most', 0, '',
      each(['healthy'], (r) => r.backupRequests)),
    verdict("Healthy: requests above hls.js, less a quick start's three", 'most', 5, '%',
      compare('healthy', (r) => r.requests, (mine, theirs) => percentMore(mine - QUICK_START_REQUESTS, theirs))),
    verdict('Healthy: start time above hls.js', 'most', 10, '%',
      compare('start', (r) => r.startSeconds, percentMore, healthy)),
    verdict('Healthy: main-thread time above hls.js', 'most', 20, '%',
      compare('overhead', (r) => r.mainThreadMs, percentMore, healthy)),
    verdict('Healthy: heap above hls.js', 'most', 20, '%',
      compare('overhead', (r) => r.heapBytes, percentMore, healthy)),
    verdict('Dead primary: delay of the start', 'most', 1.5, ' s',
      compare('start', (r) => r.startSeconds, difference, { scenario: 'dead-start', baseline: healthy })),
    verdict('Share of the healthy bitrate', 'least', 90, '%',
      each(['step', 'oscillate', 'both-weak'], (r) => (r.run.renditions === 3 ? (100 * r.megabitsPerSecond) / healthyRate : null))),
    verdict("`prefer: 'cost'`: requests to the backup", 'most', 0, '',
      each(['cost'], (r) => r.backupRequests)),
    verdict('Slow line: backup share', 'most', 10, '%',
      each(['slow-line'], (r) => 100 * r.backupShare)),
    verdict('Slow line: freezes above hls.js', 'most', 0, '',
      compare('slow-line', (r) => r.freezes.length, difference)),
    verdict('Slow line: time frozen above hls.js', 'most', 0, ' s',
      compare('slow-line', (r) => r.frozenSeconds, difference)),
    verdict("Slow line: share of hls.js's bitrate", 'least', 90, '%',
      compare('slow-line', (r) => r.megabitsPerSecond, (mine, theirs) => (100 * mine) / theirs)),
    verdict('Size above `hls.min.js`, gzipped', 'most', SIZE_LIMIT_BYTES / 1000, ' KB',
      [['script', extraBytes === undefined ? undefined : extraBytes / 1000]]),
  ];
}
