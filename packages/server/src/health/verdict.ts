import type { Finding } from './judge.js';

/** Where a CDN is judged. The profile is `*` for viewers who name none. */
export interface Scope {
  zone: string;
  profile: string;
}

/** The standing of a CDN that has been demoted lately. Instances exchange these, and keep the newest. */
export interface Verdict extends Scope {
  cdn: string;
  /** Absent once it is restored. */
  finding?: Finding;
  /** When it was demoted or restored. */
  sinceMs: number;
  /** When this was written. For a demotion, that is when votes last bore it out. */
  atMs: number;
  holdMs: number;
}

/** In holds: a demotion that no quorum confirms lapses, and a relapse is forgiven. */
const LAPSE_HOLDS = 10;
/** Each relapse doubles the hold, this many times at most. */
const MAX_DOUBLINGS = 4;
/** Of the viewers, those who try a demoted CDN once its hold is over. Nobody would report on it otherwise. */
const TRIAL_SHARE = 0.05;
/** A trial that brings no finding doubles after this many holds, so that a quiet area gets its quorum too. */
const TRIAL_STAGE_HOLDS = 2;

/** When a demotion lapses, or a restored CDN's record is forgotten. */
export const expiryOf = ({ atMs, holdMs }: Verdict): number => atMs + LAPSE_HOLDS * holdMs;

export const isHeld = ({ sinceMs, holdMs }: Verdict, nowMs: number): boolean => nowMs - sinceMs < holdMs;

export const nextHoldMs = (earlier: Verdict | undefined, leastMs: number): number =>
  earlier ? Math.min(2 * earlier.holdMs, leastMs * 2 ** MAX_DOUBLINGS) : leastMs;

/** Players without a backup are spared the first stage. */
export function trialShare(verdict: Verdict, nowMs: number, hasBackup: boolean): number {
  if (isHeld(verdict, nowMs)) return 0;
  const stage = Math.max(0, Math.floor(((nowMs - verdict.atMs) / verdict.holdMs - 1) / TRIAL_STAGE_HOLDS));
  return stage > 0 || hasBackup ? TRIAL_SHARE * 2 ** stage : 0;
}

/** Two written in the same millisecond are ordered by their text, so that every instance keeps the same one. */
export const isNewer = (verdict: Verdict, than: Verdict): boolean =>
  verdict.atMs === than.atMs ? JSON.stringify(verdict) > JSON.stringify(than) : verdict.atMs > than.atMs;
