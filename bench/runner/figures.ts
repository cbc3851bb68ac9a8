import { table } from './table.js';

export type Figure = [name: string, measured: string, target?: string, isMet?: boolean];

export const median = (values: number[]): number => values.toSorted((a, b) => a - b)[values.length >> 1]!;

export const shown = (value: number, digits = 0): string =>
  value.toLocaleString('en-US', { minimumFractionDigits: digits, maximumFractionDigits: digits });

/** The median, and the range of all. */
export const spreadOf = (values: number[], digits = 0): string =>
  `${shown(median(values), digits)} (${shown(Math.min(...values), digits)} to ${shown(Math.max(...values), digits)})`;

/** A missed target makes the process fail. */
export function printFigures(figures: Figure[]): void {
  const rows = figures.map(([name, measured, target = '', isMet]) => [
    name,
    measured,
    target,
    target && (isMet ? 'pass' : 'MISS'),
  ]);
  console.log(table(['Figure', 'Measured', 'Target', ''], rows));
  if (figures.some(([, , , isMet]) => isMet === false)) process.exitCode = 1;
}
