import { streamOfKind } from '@multihome/fixtures/stream-kinds.js';
import type { Outcome } from '../stress/viewer.js';
import type { Benchmark, Made } from '../runner/benchmark.js';
import { type Case, shortForm } from './cases.js';
import { START_LIMIT_MS, play } from './play.js';

/** About what a page takes to fill half its buffer. */
const START_SECONDS = 2;

export type CaseResult = Made<Case, Outcome> & { faults: string[] };

function faultsOf({ scenario }: Case, outcome: Outcome): string[] {
  const { freezes, playedSeconds, errors, wrong, segments } = outcome;
  const frozenSeconds = freezes.reduce((total, { seconds }) => total + seconds, 0);
  const isShort = playedSeconds + frozenSeconds < shortForm(scenario).durationSeconds - 1;
  return [
    freezes.length > 0 && `${frozenSeconds.toFixed(1)} s frozen`,
    (isShort || segments.length === 0) && `played ${playedSeconds.toFixed(1)} s`,
    wrong.length > 0 && `${wrong.length} wrong`,
    errors.length > 0 && 'error',
  ].filter((fault) => fault !== false);
}

export const hazards: Benchmark<Case, Outcome, CaseResult> = {
  nameOf: ({ hazard, role, scenario }) => `${hazard}-on-${role}-${scenario}`,
  scriptOf: () => ({ library: 'multihome' }),
  secondsOf({ scenario }) {
    const { durationSeconds } = shortForm(scenario);
    return { usual: START_SECONDS + durationSeconds, most: START_LIMIT_MS / 1000 + durationSeconds };
  },
  prepare: () => streamOfKind('fmp4'),
  play: async (run, script, tools) => play(await tools.browser(), run, script),
  measure: (made) => ({ ...made, faults: faultsOf(made.run, made.recording) }),
  describe: ({ faults }) => faults.join(', ') || 'pass',
  trace: ({ recording }) => recording.trace,
};
