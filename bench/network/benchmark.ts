import type { Benchmark, Saved } from '../stress/results.js';
import { type Cell, conditionsOf, contestantOf, runOf } from './cells.js';
import { playOverTcp } from './play.js';

export type CellResult = Saved<Cell>;

export const overTcp: Benchmark<Cell> = {
  nameOf: (cell) => `${conditionsOf(cell)},${contestantOf(cell)}`,
  runOf,
  play: (cell, script, { signal }) => playOverTcp(cell, script, signal),
};
