import { isRamping, isSilent } from './budget.js';
import type { Line } from './line.js';
import type { Capacity } from './policy.js';
import { sumOf } from './ranges.js';
import type { Server } from './work.js';

interface Question {
  nowMs: number;
  spanMs: number;
  preferCost: boolean;
  /** A backup could be given a trial now. */
  mayTry: boolean;
}

/** What servers, best first, can be counted on for. Backups count only once the line is known to have room for them. */
export function capacityOf(
  order: Server[],
  line: Line,
  { nowMs, spanMs, preferCost, mayTry }: Question,
): Capacity {
  const { state, togetherRate, isComparing } = line;
  const isQuiet = (server: Server): boolean =>
    !server.sending && [...server.transfers].some((transfer) => isSilent(transfer, nowMs));
  const up = order.filter((server) => !server.down && !isQuiet(server));
  const allowed = preferCost ? up.filter((server) => server.priority === up[0]?.priority) : up;
  const usable = state === 'wide' ? allowed : allowed.slice(0, 1);
  const rates = usable.map((server) => server.provenRate(nowMs, spanMs));
  const untested =
    state === 'wide'
      ? usable.some((server) => !server.slow && server.rate(nowMs, spanMs) === undefined)
      : state !== 'full' && allowed.length > 1 && (isComparing || mayTry);
  return {
    bytesPerMs: sumOf(rates, (rate) => rate),
    seenBytesPerMs: Math.max(togetherRate, ...rates),
    untested,
    ramping: usable.some((server) => [...server.transfers].some((transfer) => isRamping(transfer, nowMs))),
    lineFull: state === 'full',
    primaryDown: up[0]?.priority !== order[0]?.priority,
    pooled: up[0] !== order[0] || (state === 'wide' && up.length > 1),
  };
}
