import type { Shape } from './paths.js';

/** Requests further apart than this belong to different visits. */
export const VISIT_GAP_SECONDS = 1800;
/** Fetches of a title's start that are closer than this are one player's, unless something shows otherwise. */
export const START_GAP_SECONDS = 30;

/**
 * `billed` delivers nothing: an error, a redirect, a preflight. `start` may begin a view: a playlist, or the
 * beginning of a file.
 */
export const ROLES = { billed: 0, fetch: 1, start: 2 };

export interface Request {
  /** A hash of the address and the user agent. It is odd if the address is masked or absent. */
  viewer: number;
  shape: Shape;
  role: number;
  cdn: string;
  area: string;
  seconds: number;
  bytes: number;
  /** The answer was a whole file, and not a range. */
  isWhole: boolean;
  /** The number in the file's name, or -1. */
  number: number;
}

/** One viewer's requests for one shape, with no long pause. Runs can be merged in any order. */
export interface RunTotals {
  first: number;
  last: number;
  requests: number;
  bytes: number;
  /** Whole answers, and the span of their numbers. */
  wholes: number;
  low: number;
  high: number;
  /** How many of them had the number `low`. */
  lows: number;
}

interface Run extends RunTotals, Pick<Request, 'viewer' | 'shape' | 'role' | 'cdn' | 'area'> {}

/** The columns of the text that `Runs` writes, as DuckDB is to read them. */
export const RUN_COLUMNS = `{
  viewer: 'DOUBLE', path: 'VARCHAR', role: 'TINYINT', cdn: 'VARCHAR', area: 'VARCHAR', first: 'UINTEGER',
  last: 'UINTEGER', requests: 'INTEGER', bytes: 'DOUBLE', wholes: 'INTEGER', low: 'DOUBLE', high: 'DOUBLE',
  lows: 'INTEGER'
}`;

const MAX_OPEN_RUNS = 30_000;

/** Adds up requests before they reach the database, which then has a row for each run and not for each line. */
export class Runs {
  private readonly open = new Map<number, Run>();
  private rows: string[] = [];

  add(request: Request): void {
    const { viewer, shape, role, cdn, area, seconds, number } = request;
    // A small integer makes the fastest key. Two runs that share one merely close each other early.
    const key = ((viewer % 0x4000_0000) ^ Math.imul(4 * shape.id + role, 0x9e37_79b1)) & 0x3fff_ffff;
    const gap = role === ROLES.start ? START_GAP_SECONDS : VISIT_GAP_SECONDS;
    let run = this.open.get(key);
    const isSame = run?.viewer === viewer && run.shape === shape && run.role === role && run.cdn === cdn;
    if (!run || !isSame || run.area !== area || seconds > run.last + gap || seconds < run.first - gap) {
      if (run) this.write(run);
      else if (this.open.size === MAX_OPEN_RUNS) this.closeAll();
      // prettier-ignore
      run = { viewer, shape, role, cdn, area, first: seconds, last: seconds, requests: 0, bytes: 0, wholes: 0, low: -1, high: -1, lows: 0 };
      this.open.set(key, run);
    }
    if (seconds < run.first) run.first = seconds;
    if (seconds > run.last) run.last = seconds;
    run.requests++;
    run.bytes += request.bytes;
    if (!request.isWhole) return;
    if (run.wholes++ === 0 || number < run.low) {
      run.low = number;
      run.lows = 0;
    }
    if (number === run.low) run.lows++;
    if (number > run.high) run.high = number;
  }

  closeAll(): void {
    for (const run of this.open.values()) this.write(run);
    this.open.clear();
  }

  /** The rows of the runs that have closed since the last call. */
  take(): string {
    const text = this.rows.join('');
    this.rows = [];
    return text;
  }

  private write(run: Run): void {
    this.rows.push(
      `${run.viewer}\t${run.shape.path}\t${run.role}\t${run.cdn}\t${run.area}\t${run.first}\t${run.last}\t` +
        `${run.requests}\t${run.bytes}\t${run.wholes}\t${run.low}\t${run.high}\t${run.lows}\n`,
    );
  }
}
