import type { Fault } from './conditions.js';

export interface ServerState {
  /** In video rates: 1 carries the video exactly, and a healthy CDN has 3. */
  capacity: number;
  fault?: Fault;
}

export interface NetworkState {
  primary: ServerState;
  backup: ServerState;
  /** Capacity of the viewer's link in video rates, when the scenario limits it. */
  line?: number;
}

/** What the network does, as a pure function of time. */
export interface Scenario {
  durationSeconds: number;
  at: (seconds: number) => NetworkState;
}

export type ScenarioName =
  'healthy' | 'step' | 'ramp' | 'oscillate' | 'hang' | 'errors' | 'dead-start' | 'both-weak' | 'slow-line';

export const HEALTHY = 3;
const STARVED = 0.1;
const WEAK = 0.6;
const TROUBLE_SECONDS = 20;
const RECOVERY_SECONDS = 140;

const inTrouble = (seconds: number): boolean => seconds >= TROUBLE_SECONDS && seconds < RECOVERY_SECONDS;
const failing = (fault: Fault, isFailing: boolean): NetworkState => ({
  primary: isFailing ? { capacity: HEALTHY, fault } : { capacity: HEALTHY },
  backup: { capacity: HEALTHY },
});
const capacities = (primary: number, backup = HEALTHY): NetworkState => ({
  primary: { capacity: primary },
  backup: { capacity: backup },
});
const scenario = (at: Scenario['at']): Scenario => ({ durationSeconds: 170, at });

/** The stress tests of the paper's §8.3, and further faults of the same kind. Each lasts 170 s. */
export const scenarios: Readonly<Record<ScenarioName, Scenario>> = {
  healthy: scenario(() => capacities(HEALTHY)),
  step: scenario((seconds) => capacities(inTrouble(seconds) ? STARVED : HEALTHY)),
  ramp: scenario((seconds) => {
    const halfSeconds = (RECOVERY_SECONDS - TROUBLE_SECONDS) / 2;
    const height = Math.abs(seconds - TROUBLE_SECONDS - halfSeconds) / halfSeconds;
    return capacities(height >= 1 ? HEALTHY : STARVED + (HEALTHY - STARVED) * height);
  }),
  oscillate: scenario((seconds) => capacities(Math.floor(seconds / TROUBLE_SECONDS) % 2 ? STARVED : HEALTHY)),
  hang: scenario((seconds) => failing('hang', inTrouble(seconds))),
  errors: scenario((seconds) => failing(503, inTrouble(seconds))),
  'dead-start': scenario((seconds) => failing('hang', seconds < RECOVERY_SECONDS)),
  'both-weak': scenario((seconds) =>
    seconds < TROUBLE_SECONDS ? capacities(HEALTHY) : capacities(WEAK, WEAK),
  ),
  'slow-line': scenario((seconds) => ({
    ...capacities(HEALTHY),
    line: seconds < TROUBLE_SECONDS ? HEALTHY : WEAK,
  })),
};

/** The same events in less time: with a `scale` of 0.25, what happened at 20 s happens at 5 s. */
export function shorten({ durationSeconds, at }: Scenario, scale: number): Scenario {
  if (!(scale > 0 && scale <= 1))
    throw new RangeError(`The scale must be above 0 and at most 1, not ${scale}.`);
  return { durationSeconds: durationSeconds * scale, at: (seconds) => at(seconds / scale) };
}
