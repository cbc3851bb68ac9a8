import { fellShort, SENDER_GROUPS, type Report } from '@multihome/manifest';

/** `shared`: it fell short, and so did whatever else the viewer tried, which points at the viewer's line. */
export const OUTCOMES = ['fine', 'shared', 'short', 'down'] as const;
export type Outcome = (typeof OUTCOMES)[number];

/** A vote counts for four of a player's reporting periods. */
export const VOTE_MS = 120_000;
/** Votes are counted over each of these, so that a sudden fault is not diluted by the calm before it. */
export const WINDOWS_MS = [3000, 10_000, 30_000, VOTE_MS];
/** A backup that carried less of a report's bytes was only probed, and shows nothing about the line. */
const PROBE_SHARE = 0.02;

export type Count = Record<Outcome | 'voices', number>;

/** What a report says of each CDN in it. */
export function outcomesOf({ cdns, freezes }: Report): Map<string, Outcome> {
  const totalBytes = cdns.reduce((sum, { bytes }) => sum + bytes, 0);
  const short = cdns.filter((entry) => fellShort(entry, freezes));
  const leastBytes = short.length > 0 ? Math.max(1, PROBE_SHARE * totalBytes) : 1;
  const others = cdns.filter((entry) => !short.includes(entry));
  const fine = others.filter(({ bytes }) => bytes >= leastBytes);
  const tried = short.length + others.filter(({ bytes }) => bytes > 0).length;
  const outcomes = new Map(fine.map(({ cdn }): [string, Outcome] => [cdn, 'fine']));
  for (const { cdn, bytes, errors } of short) {
    const isDown = errors > 0 && bytes === 0;
    // A line that carried another CDN's bytes, however slowly, is not why this one gave none.
    const isOwn = tried === 1 || fine.length > 0 || (isDown && totalBytes > 0);
    outcomes.set(cdn, isOwn ? (isDown ? 'down' : 'short') : 'shared');
  }
  return outcomes;
}

/** A time and an outcome as one number, which orders by time. */
export const packVote = (atMs: number, outcome: Outcome): number =>
  Math.floor(atMs) * OUTCOMES.length + OUTCOMES.indexOf(outcome);

export const timeOfVote = (vote: number): number => Math.floor(vote / OUTCOMES.length);

/** The latest vote of each group of senders on one CDN. A group has one, however much it sends. */
export class Votes {
  newestMs = 0;
  private readonly byGroup = new Float64Array(SENDER_GROUPS);

  set(group: number, vote: number): void {
    this.byGroup[group] = vote;
    this.newestMs = Math.max(this.newestMs, timeOfVote(vote));
  }

  get(group: number): number {
    return this.byGroup[group]!;
  }

  groupsSince(sinceMs: number): number[] {
    return [...this.byGroup.keys()].filter((group) => timeOfVote(this.get(group)) > sinceMs);
  }

  /** One count for each of `WINDOWS_MS`, of the votes cast from `sinceMs` on. */
  count(nowMs: number, sinceMs = 0): Count[] {
    const sums = new Uint16Array(WINDOWS_MS.length * OUTCOMES.length);
    const oldest = packVote(Math.max(1, sinceMs, nowMs - VOTE_MS + 1), 'fine');
    for (const vote of this.byGroup) {
      if (vote < oldest) continue;
      const atMs = timeOfVote(vote);
      const outcome = vote - atMs * OUTCOMES.length;
      for (let window = WINDOWS_MS.length - 1; window >= 0 && nowMs - atMs < WINDOWS_MS[window]!; window--) {
        sums[window * OUTCOMES.length + outcome]!++;
      }
    }
    return WINDOWS_MS.map((_, window) => {
      const [fine = 0, shared = 0, short = 0, down = 0] = sums.subarray(window * OUTCOMES.length);
      return { fine, shared, short, down, voices: fine + shared + short + down };
    });
  }
}
