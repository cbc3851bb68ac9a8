import type { MockCdn } from './cdn.js';
import type { Line } from './line.js';
import type { Scenario } from './scenarios.js';

const STEP_MS = 50;

export interface ScenarioOptions {
  primary: MockCdn;
  backup: MockCdn;
  /** The line that both CDNs were started with. Only scenarios that limit it need it. */
  line?: Line;
  /** What a capacity of 1 stands for. */
  videoBytesPerSecond: number;
  /** Ends the run early. */
  signal?: AbortSignal;
}

/**
 * Sets the CDNs' capacities and faults by the clock, from this call until the scenario ends, and leaves them
 * as they were last. The first state is in force by the time that the call returns its promise.
 */
export async function runScenario(scenario: Scenario, options: ScenarioOptions): Promise<void> {
  const { line, videoBytesPerSecond, signal } = options;
  if (!(scenario?.durationSeconds >= 0) || typeof scenario.at !== 'function') {
    throw new TypeError('A scenario must have "durationSeconds" and an "at" function.');
  }
  if (!(videoBytesPerSecond > 0)) throw new TypeError('"videoBytesPerSecond" must be a number above 0.');
  const startMs = performance.now();
  for (let seconds = 0; seconds < scenario.durationSeconds; seconds = (performance.now() - startMs) / 1000) {
    if (signal?.aborted) return;
    const state = scenario.at(seconds);
    for (const role of ['primary', 'backup'] as const) {
      const { capacity, fault = null } = state[role];
      options[role].set({ bytesPerSecond: capacity * videoBytesPerSecond, fault });
    }
    if (line) line.set({ bytesPerSecond: (state.line ?? Infinity) * videoBytesPerSecond });
    else if (state.line !== undefined)
      throw new TypeError('This scenario needs the "line" that the CDNs share.');
    await new Promise((resolve) => setTimeout(resolve, STEP_MS));
  }
}
