import { groupBy } from '@multihome/optimizer';
import { MultihomeError } from '@multihome/manifest';
import { counted } from '../views/format.js';
import type { Outlet } from './fold/store.js';
import type { Imported } from './import-logs.js';

const DAY_SECONDS = 86_400;
/** Logs that are shorter or longer than this are not one month's. */
const MONTH_DAYS = [27, 32] as const;

export interface Period {
  first: number;
  last: number;
  days: number;
}

export function periodOf(outlets: Outlet[]): Period | undefined {
  const timed = outlets.filter(({ last }) => last > 0);
  if (timed.length === 0) return undefined;
  const first = Math.min(...timed.map((outlet) => outlet.first));
  const last = Math.max(...timed.map((outlet) => outlet.last));
  return { first, last, days: (last + 1 - first) / DAY_SECONDS };
}

export function duration(days: number): string {
  const [size, unit] =
    days >= 1 ? [days, 'day'] : days >= 1 / 24 ? [24 * days, 'hour'] : [1440 * days, 'minute'];
  const rounded = Number(size.toFixed(1));
  return `${rounded} ${unit}${rounded === 1 ? '' : 's'}`;
}

/** What to multiply by to get a billing cycle. Warns of whatever would make that, or the lack of it, mislead. */
export function cycleScale(
  { outlets, daysWithLines }: Imported,
  { cycleDays, logDays }: { cycleDays?: number; logDays?: number },
  warn: (message: string) => void,
): number {
  const period = periodOf(outlets);
  const days = logDays ?? period?.days;
  if (period) {
    const emptyDays =
      Math.floor(period.last / DAY_SECONDS) - Math.floor(period.first / DAY_SECONDS) + 1 - daysWithLines;
    if (emptyDays > 0 && logDays === undefined) {
      warn(
        `The logs have no line on ${counted(emptyDays, 'day')} of their period. If files are missing, give --log-days.`,
      );
    }
    for (const [cdn, own] of groupBy(outlets, (outlet) => outlet.cdn)) {
      const ownDays = periodOf(own)?.days ?? period.days;
      if (period.days - ownDays < Math.max(1, period.days / 5)) continue;
      warn(
        `The logs of ${cdn} cover ${duration(ownDays)} of ${duration(period.days)}. If it carried traffic on the others, its share is too low.`,
      );
    }
  }
  if (cycleDays === undefined && logDays === undefined) {
    if (days !== undefined && (days < MONTH_DAYS[0] || days > MONTH_DAYS[1])) {
      warn(
        `The logs cover ${duration(days)}, and prices are for a billing cycle. Add --cycle-days 30 to scale them to one.`,
      );
    }
    return 1;
  }
  if (days !== undefined) return (cycleDays ?? 30) / days;
  throw new MultihomeError('log-invalid', 'The logs have no times, so --cycle-days needs --log-days.');
}
