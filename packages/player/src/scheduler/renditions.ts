import { reserveMs } from './budget.js';
import type { Capacity } from './policy.js';
import type { Want } from './protocol.js';

/** The share of the capacity that a better rendition may need. Below 1 / 1.2 two weak servers never get there. */
export const UP_SWITCH_FACTOR = 0.88;
/** The span over which servers are measured for choosing the next rendition. */
export const CHOOSING_SPAN_MS = 2500;
/** The span for deciding that the present segment cannot be had in time. */
export const ABANDONING_SPAN_MS = 1000;

type Timing = Pick<Want, 'bufferTargetMs' | 'durationMs'>;

/** A short buffer is not staked on servers adding up until they have been seen to. */
const trustedRate = ({ bytesPerMs, seenBytesPerMs }: Capacity, slackMs: number, timing: Timing): number =>
  Math.min(bytesPerMs, slackMs > reserveMs(timing) ? Infinity : seenBytesPerMs);

/** The rate worth measuring backups for: what it takes to keep the best rendition, or to reach it. */
export const desiredRate = (playingRate: number, bestRate: number): number =>
  bestRate / (playingRate < bestRate ? UP_SWITCH_FACTOR : 0.93);

/**
 * The rate that a rendition should be chosen for. A segment shared between servers is paced to arrive when
 * it is due, so the rate that the player saw (`observedRate`) is not what the servers could have done.
 */
export function choosingRate(
  capacity: Capacity,
  observedRate: number,
  playingRate: number,
  slackMs: number,
  timing: Timing,
  preferCost: boolean,
): number {
  // What a backup added is not to be counted on when the aim is to leave it idle.
  if (preferCost && capacity.pooled) return capacity.primaryDown ? 0 : capacity.bytesPerMs || observedRate;
  // The player's average is weighted by time, so after a slow spell it takes minutes of small, quick
  // segments to rise. A cautious share of the latest rate lets it climb back within a few.
  const rate = Math.max(observedRate, trustedRate(capacity, slackMs, timing) * (capacity.pooled ? 1 : 0.7));
  // With buffer to spare, the picture is not given up before the backups have been tried.
  const holds = !preferCost && capacity.untested && slackMs > reserveMs(timing);
  return holds ? Math.max(rate, playingRate / 0.93) : rate;
}

/**
 * The rendition to fetch instead of a segment that would come too late, as an index into `lowerRates`
 * (ascending), or -1 to carry on.
 */
export function fallbackRendition(
  capacity: Capacity,
  leftBytes: number,
  ownRate: number,
  lowerRates: number[],
  slackMs: number,
  timing: Timing,
  preferCost: boolean,
): number {
  if (lowerRates.length === 0 || capacity.ramping || (capacity.untested && slackMs > timing.durationMs / 2))
    return -1;
  const rate = Math.max(trustedRate(capacity, slackMs, timing), 1e-3);
  const leftMs = leftBytes / rate;
  // Preferring cost gives up early, so that the primary has time to fetch the smaller segment alone.
  const marginMs = Math.min(slackMs / 4, preferCost ? reserveMs(timing) : 1000);
  if (!capacity.bytesPerMs && capacity.untested) return -1;
  // A viewer who is already waiting is not helped by a restart, if the servers can sustain this rendition.
  if (slackMs > 0 ? leftMs < slackMs - marginMs : rate > ownRate) return -1;
  // A switch may first need a playlist and an init segment.
  const switchMs = (lowerRate: number): number => 400 + (lowerRate * timing.durationMs) / rate;
  const fits = (lowerRate: number): boolean => switchMs(lowerRate) < Math.min(slackMs / 2, timing.durationMs);
  const choice = Math.max(0, lowerRates.filter(fits).length - 1);
  const choiceMs = switchMs(lowerRates[choice]!);
  // While nothing at all would come in time, waiting costs nothing and the servers may yet recover.
  const worthIt = choiceMs < slackMs || slackMs < reserveMs(timing) || preferCost;
  return worthIt && choiceMs < 0.7 * leftMs ? choice : -1;
}

/** Waits until a fallback has been called for without a break, which gives the backups time to step in. */
export class FallbackDelay {
  private sinceMs = Infinity;

  reset(): void {
    this.sinceMs = Infinity;
  }

  confirm(nowMs: number, choice: number, slackMs: number): number {
    this.sinceMs = choice < 0 ? Infinity : Math.min(this.sinceMs, nowMs);
    return nowMs - this.sinceMs >= Math.min(800, slackMs / 8 || Infinity) ? choice : -1;
  }
}
