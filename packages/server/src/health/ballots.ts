import type { Scope } from './verdict.js';
import { timeOfVote, VOTE_MS, Votes } from './votes.js';

/** One CDN in one zone and profile. */
export interface Subject extends Scope {
  cdn: string;
}

/** Votes as instances exchange them: pairs of a group and its packed vote. */
export interface Ballot extends Subject {
  votes: [group: number, vote: number][];
}

/** Each takes 2 KB. */
const MAX_SUBJECTS = 20_000;

export const keyOf = ({ zone, profile, cdn }: Subject): string => `${zone}\n${profile}\n${cdn}`;

interface Box {
  subject: Subject;
  votes: Votes;
  /** The groups whose votes the other instances have not been told. */
  untold: Set<number>;
}

/** Every recent vote, this instance's and the others'. */
export class Ballots {
  private readonly boxes = new Map<string, Box>();

  constructor(private readonly isShared: boolean) {}

  of(subject: Subject): Votes | undefined {
    return this.boxes.get(keyOf(subject))?.votes;
  }

  subjects(): Subject[] {
    return [...this.boxes.values()].map(({ subject }) => subject);
  }

  cast(subject: Subject, group: number, vote: number): void {
    const box = this.boxFor(subject);
    box?.votes.set(group, vote);
    if (this.isShared) box?.untold.add(group);
  }

  /** The votes cast here since the last call or, with `all`, every one that still counts. */
  take(nowMs: number, all: boolean): Ballot[] {
    const ballots: Ballot[] = [];
    for (const { subject, votes, untold } of this.boxes.values()) {
      if (!all && untold.size === 0) continue;
      const groups = all ? votes.groupsSince(nowMs - VOTE_MS) : [...untold];
      untold.clear();
      if (groups.length > 0)
        ballots.push({ ...subject, votes: groups.map((group) => [group, votes.get(group)]) });
    }
    return ballots;
  }

  merge({ votes, ...subject }: Ballot, nowMs: number): void {
    for (const [group, vote] of votes) {
      // A vote from an instance whose clock is far ahead would outlast every later one.
      if (Math.abs(timeOfVote(vote) - nowMs) >= VOTE_MS) continue;
      const own = this.boxFor(subject)?.votes;
      if (own && timeOfVote(vote) >= timeOfVote(own.get(group))) own.set(group, vote);
    }
  }

  sweep(nowMs: number): void {
    for (const [key, { votes }] of this.boxes) if (nowMs - votes.newestMs >= VOTE_MS) this.boxes.delete(key);
  }

  private boxFor(subject: Subject): Box | undefined {
    const key = keyOf(subject);
    if (!this.boxes.has(key) && this.boxes.size < MAX_SUBJECTS) {
      this.boxes.set(key, { subject, votes: new Votes(), untold: new Set() });
    }
    return this.boxes.get(key);
  }
}
