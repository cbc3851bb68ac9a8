import type { Benchmark, Saved } from '../stress/results.js';
import { type Cell, conditionsOf, contestantOf, runOf } from './cells.js';
import { playOnMocks } from './imitation.js';
import { playOverTcp } from './play.js';

export type CellResult = Saved<Cell>;

export const overTcp: Benchmark<Cell> = {
  nameOf: (cell) => `${conditionsOf(cell)},${contestantOf(cell)}`,
  runOf,
  play: async (cell, script, tools) =>
    cell.isMock ? playOnMocks(await tools.browser(), cell, script) : playOverTcp(cell, script, tools.signal),
};
