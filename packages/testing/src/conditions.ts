/**
 * How a CDN fails.
 *
 * - `'hang'` accepts requests and sends nothing. Responses go on when the fault is lifted.
 * - `'reset'` resets every connection, as a killed server does.
 * - `'html'` answers 200 with a web page, as a captive portal does.
 * - A number answers with that status.
 *
 * All but `'hang'` cut the responses that are already under way.
 */
export type Fault = 'hang' | 'reset' | 'html' | number;

/** How a CDN treats a request. All of it can change while the CDN runs. */
export interface Behaviour {
  /** Delay before each response's headers. Default 0. */
  latencyMs: number;
  /** Further delay for the first request on a connection, standing for DNS, TCP and TLS. Default 0. */
  connectMs: number;
  /** Default `null`: none. */
  fault: Fault | null;
  /** Sent as `Retry-After` with a status fault. Default `null`. */
  retryAfterSeconds: number | null;
  /** A range request gets 206 (`'serve'`, the default), 200 with the whole file, or 416. */
  ranges: 'serve' | 'ignore' | 'refuse';
  /** Longer ranges are shortened to this. Default `Infinity`. */
  maxRangeBytes: number;
  /** Give the total in `Content-Range` as `*`. Default false. */
  hideTotal: boolean;
  /** Let pages on other origins read responses. Default true. */
  cors: boolean;
  /** Let them read `Content-Range` and the other headers that CORS hides. Default true. */
  exposeHeaders: boolean;
  /** When false, preflights get 403. Default true. */
  allowPreflight: boolean;
  /** Compress every file. Lengths and ranges then count compressed bytes. Default false. */
  gzip: boolean;
  /** Answer 302 to the same path and query under this base URL. Default `null`. */
  redirectTo: string | null;
  /**
   * End bodies after so many bytes: by dropping the connection or, with `silently`, by a clean end
   * of a response that has no `Content-Length`. Default `null`.
   */
  truncate: { afterBytes: number; silently?: boolean } | null;
  /** Serve something other than the file, as a stale or repackaged copy would be. Default `null`. */
  transform: ((file: Uint8Array, path: string) => Uint8Array | string) | null;
  /**
   * Be this far behind a live stream: playlists are older and newer files are missing. With `Infinity`,
   * playlists stop changing. Default 0.
   */
  lagMs: number;
  /** The status for a missing file. Object stores often give 403. Default 404. */
  missingStatus: number;
  /** Answer 403 unless the query holds these parameters byte for byte, as in `'sig=a%2Fb'`. Default `null`. */
  token: string | null;
  /** Response headers to add or replace. Default none. */
  headers: Record<string, string>;
}

export interface Conditions extends Behaviour {
  /** Capacity, shared evenly by the responses under way. Default `Infinity`. */
  bytesPerSecond: number;
}

export const DEFAULT_CONDITIONS: Readonly<Conditions> = {
  bytesPerSecond: Infinity,
  latencyMs: 0,
  connectMs: 0,
  fault: null,
  retryAfterSeconds: null,
  ranges: 'serve',
  maxRangeBytes: Infinity,
  hideTotal: false,
  cors: true,
  exposeHeaders: true,
  allowPreflight: true,
  gzip: false,
  redirectTo: null,
  truncate: null,
  transform: null,
  lagMs: 0,
  missingStatus: 404,
  token: null,
  headers: {},
};

type Rule = [expected: string, test: (value: unknown) => boolean];

const isAmount = (value: unknown): value is number => typeof value === 'number' && value >= 0;
const isCount = (value: unknown): value is number => isAmount(value) && Number.isInteger(value);
const isErrorStatus = (value: unknown): boolean => isCount(value) && value >= 400 && value < 600;
const delay: Rule = ['a finite number, 0 or more', (value) => isAmount(value) && value < 2 ** 31];
const flag: Rule = ['true or false', (value) => typeof value === 'boolean'];
const orNull = ([expected, test]: Rule): Rule => [
  `${expected}, or null`,
  (value) => value === null || test(value),
];

const RULES: Record<keyof Conditions, Rule> = {
  bytesPerSecond: ['a number, 0 or more', isAmount],
  latencyMs: delay,
  connectMs: delay,
  fault: orNull([
    "'hang', 'reset', 'html', a status from 400 to 599",
    (value) => isErrorStatus(value) || ['hang', 'reset', 'html'].includes(value as string),
  ]),
  retryAfterSeconds: orNull(['a whole number', isCount]),
  ranges: [
    "'serve', 'ignore' or 'refuse'",
    (value) => ['serve', 'ignore', 'refuse'].includes(value as string),
  ],
  maxRangeBytes: ['a whole number above 0', (value) => value === Infinity || (isCount(value) && value > 0)],
  hideTotal: flag,
  cors: flag,
  exposeHeaders: flag,
  allowPreflight: flag,
  gzip: flag,
  redirectTo: orNull(['an absolute URL', (value) => typeof value === 'string' && URL.canParse(value)]),
  truncate: orNull([
    '{ afterBytes } with a whole number',
    (value) => isCount((value as { afterBytes?: unknown }).afterBytes),
  ]),
  transform: orNull(['a function', (value) => typeof value === 'function']),
  lagMs: ['a number, 0 or more', isAmount],
  missingStatus: ['a status from 400 to 599', isErrorStatus],
  token: orNull(['a query string', (value) => typeof value === 'string' && value !== '']),
  headers: ['an object', (value) => typeof value === 'object' && value !== null],
};

/** Returns the defined entries. A misspelt condition throws, or a test would pass without its fault. */
export function checkConditions(changes: Partial<Conditions>): Partial<Conditions> {
  const entries = Object.entries(changes).filter(([, value]) => value !== undefined);
  for (const [name, value] of entries) {
    if (!Object.hasOwn(RULES, name)) {
      throw new TypeError(`Unknown condition "${name}". Use one of: ${Object.keys(RULES).join(', ')}.`);
    }
    const [expected, test] = RULES[name as keyof Conditions];
    if (!test(value)) throw new TypeError(`"${name}" must be ${expected}.`);
  }
  return Object.fromEntries(entries);
}
