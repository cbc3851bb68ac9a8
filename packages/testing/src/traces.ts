import { HEALTHY, type NetworkState, type Scenario } from './scenarios.js';

const BYTES_PER_KILOBIT = 125;

/** Measured throughput: the mean kbit/s in each second. A list that is shorter than another starts again. */
export interface Traces {
  /** The viewer's own link. */
  line?: readonly number[];
  primary?: readonly number[];
  backup?: readonly number[];
}

/**
 * A scenario that replays measured throughput, for as long as the longest list. A CDN without a list is healthy:
 * it has three times the video's rate, or twice the line's if that is more.
 */
export function fromTraces(traces: Traces, videoBytesPerSecond: number): Scenario {
  if (!(videoBytesPerSecond > 0)) throw new TypeError('"videoBytesPerSecond" must be a number above 0.');
  const entries = Object.entries(traces ?? {}) as [string, number[]][];
  const given = entries.filter(([, rates]) => rates !== undefined);
  if (given.length === 0) throw new TypeError('Give a trace as "line", "primary" or "backup".');
  for (const [name, rates] of given) {
    if (!['line', 'primary', 'backup'].includes(name)) {
      throw new TypeError(`Unknown trace "${name}". Use "line", "primary" or "backup".`);
    }
    if (
      !Array.isArray(rates) ||
      rates.length === 0 ||
      !rates.every((rate) => Number.isFinite(rate) && rate >= 0)
    ) {
      throw new TypeError(`"${name}" must be a list of kbit/s, each a finite number, 0 or more.`);
    }
  }
  function at(seconds: number): NetworkState {
    const [line, primary, backup] = [traces.line, traces.primary, traces.backup].map((rates) => {
      const rate = rates?.[Math.max(0, Math.floor(seconds)) % rates.length];
      return rate === undefined ? undefined : (rate * BYTES_PER_KILOBIT) / videoBytesPerSecond;
    });
    const healthy = Math.max(HEALTHY, 2 * (line ?? 0));
    return { primary: { capacity: primary ?? healthy }, backup: { capacity: backup ?? healthy }, line };
  }
  return { durationSeconds: Math.max(...given.map(([, rates]) => rates.length)), at };
}
