import { checkConditions } from './conditions.js';
import { Pacer } from './pacer.js';

/** The viewer's own link. CDNs that are started with the same line share its capacity. */
export interface Line {
  readonly bytesPerSecond: number;
  set(conditions: { bytesPerSecond: number }): void;
}

const pacers = new WeakMap<Line, Pacer>();

/** Makes a line, without a limit unless one is given. It needs no closing. */
export function createLine(conditions: { bytesPerSecond?: number } = {}): Line {
  const pacer = new Pacer();
  const line: Line = {
    get bytesPerSecond() {
      return pacer.bytesPerSecond;
    },
    set(changes) {
      pacer.bytesPerSecond = checkConditions(changes).bytesPerSecond ?? pacer.bytesPerSecond;
    },
  };
  line.set({ bytesPerSecond: Infinity, ...conditions });
  pacers.set(line, pacer);
  return line;
}

export function pacerOf(line: Line): Pacer {
  const pacer = pacers.get(line);
  if (!pacer) throw new TypeError('"line" must come from createLine().');
  return pacer;
}
