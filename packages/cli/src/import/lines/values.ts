const MONTHS = ['jan', 'feb', 'mar', 'apr', 'may', 'jun', 'jul', 'aug', 'sep', 'oct', 'nov', 'dec'];
const CLOCK = String.raw`(\d\d?):(\d\d)(?::(\d\d)(?:[.,]\d+)?)? ?(?:Z|UTC|GMT|([+-])(\d\d):?(\d\d)?)?$`;
const YEAR_FIRST = new RegExp(String.raw`^(\d{4})[-/](\d\d?)[-/](\d\d?)[T ]${CLOCK}`, 'i');
const MONTH_NAMED = new RegExp(String.raw`^(?:\w{3}, )?(\d\d?)[/ -]([a-z]{3})[/ -](\d{4})[: ]${CLOCK}`, 'i');

/** The number that these characters spell, or NaN. It is several times as fast as a regular expression. */
function digitsIn(text: string, start: number, end: number): number {
  let value = 0;
  for (let at = start; at < end; at++) {
    const digit = text.charCodeAt(at) - 48;
    value = digit >= 0 && digit <= 9 ? 10 * value + digit : NaN;
  }
  return value;
}

/** From 2001 to 2100. A time outside that is a zero, or some other number. */
const plausible = (seconds: number): number =>
  seconds >= 1e9 && seconds < 4.1e9 ? Math.floor(seconds) : NaN;

/**
 * Whole seconds since 1970, or NaN. A time without a zone is UTC. A date such as 01/02/2026 is refused, since its
 * month cannot be told.
 */
export function parseTime(text: string): number {
  if (text[4] !== '-') {
    let epoch = Number(text);
    // Milliseconds, microseconds or nanoseconds.
    while (epoch >= 1e11 && epoch < 1e20) epoch /= 1000;
    if (!Number.isNaN(epoch)) return plausible(epoch);
  }
  const numeric = YEAR_FIRST.exec(text);
  const parts = numeric ?? MONTH_NAMED.exec(text);
  if (!parts) return NaN;
  const month = numeric ? Number(parts[2]) - 1 : MONTHS.indexOf(parts[2]!.toLowerCase());
  const day = Number(parts[numeric ? 3 : 1]);
  const hour = Number(parts[4]);
  if (month < 0 || month > 11 || day < 1 || day > 31 || hour > 24) return NaN;
  const ms = Date.UTC(
    Number(parts[numeric ? 1 : 3]),
    month,
    day,
    hour,
    Number(parts[5]),
    Number(parts[6] ?? 0),
  );
  const offset = parts[7] ? 3600 * Number(parts[8]) + 60 * Number(parts[9] ?? 0) : 0;
  return plausible(ms / 1000 + (parts[7] === '-' ? offset : -offset));
}

/** The seconds in a time of day that is written `13:05:59`, or NaN. */
export function parseClock(text: string): number {
  if (text.length !== 8 || text[2] !== ':' || text[5] !== ':') return NaN;
  const hour = digitsIn(text, 0, 2);
  return hour <= 24 ? 3600 * hour + 60 * digitsIn(text, 3, 5) + digitsIn(text, 6, 8) : NaN;
}

export const isBlank = (text: string): boolean => text === '' || text === '-' || text === 'null';

/** A count, or NaN. It is whole, so whatever stands between groups of three digits is not a decimal mark. */
export function parseCount(text: string): number {
  const count = digitsIn(text, 0, text.length);
  if (count >= 0 && text.length > 0 && text.length <= 15) return count;
  if (isBlank(text)) return 0;
  if (/^[1-9]\d{0,2}([,.' \u00a0\u202f’]\d{3}){1,4}$/.test(text)) return Number(text.replace(/\D/g, ''));
  return /^\d{1,15}[.,]0+$/.test(text) ? parseInt(text) : NaN;
}

/** A copy that does not keep alive the megabyte of log from which the text was cut. */
export const detached = (text: string): string => Buffer.from(text).toString();

const MAX_REMEMBERED = 20_000;

/** Remembers recent results, in bounded memory. One that is still in use outlasts a run of new ones. */
export function remembering<T extends NonNullable<unknown>>(
  compute: (text: string) => T,
): (text: string) => T {
  let known = new Map<string, T>();
  let older = new Map<string, T>();
  return (text) => {
    let value = known.get(text);
    if (value === undefined) {
      if (known.size === MAX_REMEMBERED) [older, known] = [known, new Map()];
      const key = detached(text);
      known.set(key, (value = older.get(key) ?? compute(key)));
    }
    return value;
  };
}
