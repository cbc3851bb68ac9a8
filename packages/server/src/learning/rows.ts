import { areaFallbacks } from '@multihome/manifest';
import type { Estimate } from './estimate.js';

export interface Figure extends Estimate {
  /** The time of the newest report in the figure. Reports up to then are not counted again. */
  measuredAt?: string;
}

/** A row of `performance.csv`. */
export interface Measurement extends Figure {
  cdn: string;
  area: string;
  profile: string;
}

export type Rows = Map<string, Measurement>;

export const placeKey = (cdn: string, area: string): string => `${cdn.toLowerCase()}\n${area}`;
export const rowKey = (cdn: string, area: string, profile: string): string =>
  `${placeKey(cdn, area)}\n${profile}`;

/** A time without a zone is UTC, as it is for the optimizer. */
export const measuredAtMs = (figure: Figure | undefined): number =>
  figure?.measuredAt
    ? Date.parse(figure.measuredAt.replace(' ', 'T').replace(/T[\d:.]+$/, '$&Z'))
    : -Infinity;

/** The row that the optimizer would use. */
export function lookUp(rows: Rows, cdn: string, area: string, profile: string): Measurement | undefined {
  for (const code of areaFallbacks(area)) {
    const row = rows.get(rowKey(cdn, code, profile)) ?? rows.get(rowKey(cdn, code, '*'));
    if (row) return row;
  }
  return undefined;
}
