import { checkConditions } from './conditions.js';
import { Pacer } from './pacer.js';

/** The viewer's own link. CDNs that are started with the same line share its capacity. */
export interface Line {
  readonly bytesPerSecond: number;
  set(conditions: { bytesPerSecond: number }): void;
}

const pacers = new WeakMap<Line, Pacer>();

/**
 * Makes a line, without a limit unless one is given. It needs no closing. With `queueMs`, a line that is offered more
 * than it can carry fills a queue of up to that length, and every new response waits in it, whichever CDN sends it.
 */
export function createLine(conditions: { bytesPerSecond?: number; queueMs?: number } = {}): Line {
  const { queueMs = 0, ...capacity } = conditions;
  if (!(Number.isFinite(queueMs) && queueMs >= 0))
    throw new TypeError('"queueMs" must be a finite number, 0 or more.');
  const pacer = new Pacer();
  pacer.queueMs = queueMs;
  const line: Line = {
    get bytesPerSecond() {
      return pacer.bytesPerSecond;
    },
    set(changes) {
      pacer.bytesPerSecond = checkConditions(changes).bytesPerSecond ?? pacer.bytesPerSecond;
    },
  };
  line.set({ bytesPerSecond: Infinity, ...capacity });
  pacers.set(line, pacer);
  return line;
}

export function pacerOf(line: Line): Pacer {
  const pacer = pacers.get(line);
  if (!pacer) throw new TypeError('"line" must come from createLine().');
  return pacer;
}
