import type { Count } from './votes.js';

/** One CDN in one area and profile. */
export interface Evidence {
  /** The share of views in which the plan expects it to fall short. */
  planned: number;
  /** From the shortest window to the longest. */
  counts: Count[];
}

/** Why a CDN is demoted. */
export interface Finding {
  /** `failing` moves every viewer. `degraded` moves as many as the other CDNs' caps allow. */
  state: 'degraded' | 'failing';
  /** Networks in which it fell short, and in which it did not. */
  failing: number;
  fine: number;
  /** The share of them that the plan expects to fall short. */
  planned: number;
  /** The same, given how the area's other CDNs are doing. */
  excused: number;
}

/** Of the views that should have been fine, the shares that are not. Between the two, nothing changes. */
const DEMOTE_SHARE = 1 / 3;
const RESTORE_SHARE = 1 / 6;
/** A CDN is failing when it falls short for nearly all, or gives nothing at all to half. */
const FAILING_SHARE = 0.9;
const DOWN_SHARE = 0.5;
/** Trouble is reported sooner and more often than calm, so its odds in votes are higher than in views. */
const REPORTING_ODDS = 1.5;
/** In nats, what one bad vote says against a CDN that is planned at 0.9. A demotion takes a quorum's worth. */
const VOTE_EVIDENCE = 1.94;
/** A short window is looked at afresh far more often, so chance gets more tries and must be less likely. */
const SHORT_WINDOW_EVIDENCE = 6;

const troubled = ({ voices, fine }: Count): number => voices - fine;

/** `share` of what `base` leaves is added to it. */
const lift = (base: number, share: number): number => base + share * (1 - base);

/** Chance alone gives a count so far from `expected` less than once in e to the power of this (Chernoff). */
function surprise(count: number, voices: number, expected: number): number {
  const part = (seen: number, due: number): number => (seen > 0 ? seen * Math.log(seen / (voices * due)) : 0);
  return part(count, expected) + part(voices - count, 1 - expected);
}

function isWorse(count: number, voices: number, expected: number, evidence: number): boolean {
  const inVotes = (REPORTING_ODDS * expected) / (1 + (REPORTING_ODDS - 1) * expected);
  return count >= voices * lift(expected, DEMOTE_SHARE) && surprise(count, voices, inVotes) >= evidence;
}

/**
 * The share of viewers whom the other CDNs fail beyond their own plans, which is put down to the viewers' lines.
 * It errs high by a standard error, since a backup may have few votes.
 */
function slowLines(others: Evidence[], upToWindow: number, quorum: number): number {
  let most = 0;
  for (let window = 0; window < (others[0]?.counts.length ?? 0); window++) {
    const sum = (term: (count: Count, planned: number) => number): number =>
      others.reduce((total, { counts, planned }) => total + term(counts[window]!, planned), 0);
    const voices = sum((count) => count.voices);
    const isLast = window === others[0]!.counts.length - 1;
    if (voices === 0 || (voices < quorum && !isLast)) continue;
    const seen = sum(troubled) / voices;
    const due = sum((count, planned) => count.voices * planned) / voices;
    const high = Math.min(1, seen + Math.sqrt((seen * (1 - seen)) / voices));
    if (seen > due) most = Math.max(most, ((high - due) / (1 - due)) * Math.min(1, voices / quorum));
    if (window >= upToWindow) break;
  }
  return most;
}

/** The gravest finding that any window supports, from the longest such window. */
export function findFault(own: Evidence, others: Evidence[], quorum: number): Finding | undefined {
  const { planned, counts } = own;
  const findings = counts.flatMap((count, window): Finding[] => {
    const { voices, fine, shared, short, down } = count;
    const evidence = quorum * VOTE_EVIDENCE + (window < counts.length - 1 ? SHORT_WINDOW_EVIDENCE : 0);
    if (short + down < quorum || !isWorse(short + down, voices - shared, planned, evidence)) return [];
    const lines = slowLines(others, window, quorum);
    const excused = lift(planned, lines);
    const failing = troubled(count);
    const hasBetter = others.some((other) => lift(other.planned, lines) < failing / voices);
    if (!hasBetter || !isWorse(failing, voices, excused, evidence)) return [];
    const isFailing = failing >= FAILING_SHARE * voices || down >= DOWN_SHARE * voices;
    return [{ state: isFailing ? 'failing' : 'degraded', failing, fine, planned, excused }];
  });
  return findings.findLast(({ state }) => state === 'failing') ?? findings.at(-1);
}

/** The votes that show a CDN to be back near its plan, and clearly better than it was found, if any do. */
export function findRecovery(
  { planned, counts }: Evidence,
  others: Evidence[],
  quorum: number,
  found: Finding,
): Count | undefined {
  const before = Math.min(FAILING_SHARE, found.failing / (found.failing + found.fine));
  // A demotion costs money and a fault costs pictures, so only the longest window may end one.
  const window = counts.length - 1;
  const count = counts[window]!;
  const { voices, fine } = count;
  const limit = Math.min(before, lift(lift(planned, slowLines(others, window, quorum)), RESTORE_SHARE));
  const isClear = surprise(troubled(count), voices, before) >= (quorum * VOTE_EVIDENCE) / 2;
  return fine >= quorum && troubled(count) <= voices * limit && isClear ? count : undefined;
}
