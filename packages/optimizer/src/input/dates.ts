const DAY_MS = 86_400_000;

/** Year, month and day. Anything may follow a space or a `T`. */
function partsOf(text: string): [number, number, number] | undefined {
  const match = /^(\d{1,4})([-/.])(\d\d?)\2(\d{1,4})(?:[T ].*)?$/.exec(text);
  if (!match) return undefined;
  const first = Number(match[1]);
  const second = Number(match[3]);
  const third = Number(match[4]);
  if (first >= 1000) return [first, second, third];
  if (third < 1000) return undefined;
  // Only the day comes first where points are used.
  if (first > 12 || first === second || match[2] === '.') return [third, second, first];
  return second > 12 ? [third, first, second] : undefined;
}

/** The 24-hour time that follows a date, as ISO 8601 writes it, or nothing. Without a zone it is UTC. */
function timeOf(text: string): string {
  const [, hour, rest, zone = 'Z'] =
    /[T ]([01]?\d|2[0-3])(:[0-5]\d(?::[0-5]\d(?:\.\d+)?)?)(Z|[+-]\d\d:\d\d)?$/.exec(text) ?? [];
  return hour === undefined ? '' : `T${hour.padStart(2, '0')}${rest}${zone}`;
}

/** A date in ISO 8601, however a spreadsheet wrote it. Undefined if it could be two days, as `1/6/2026` can. */
export function readDate(text: string): string | undefined {
  const parts = partsOf(text);
  if (!parts) return undefined;
  const [year, month, day] = parts;
  const date = new Date(Date.UTC(year, month - 1, day));
  const exists = date.getUTCMonth() === month - 1 && date.getUTCDate() === day;
  return exists ? date.toISOString().slice(0, 10) + timeOf(text) : undefined;
}

/** Days since 1970, for a date from `readDate`. */
export const dayNumber = (date: string): number => Date.parse(date.slice(0, 10)) / DAY_MS;
