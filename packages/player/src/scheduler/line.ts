import { sumOf } from './ranges.js';
import { RECORD_BYTES } from './rate-meter.js';
import type { Server } from './work.js';

/** A rate alone is taken over about this long. Less than half of it is too little to go by. */
const SOLO_MS = 700;
/** A finding that the line is wide lapses when it has not been used for this long. */
const WIDE_MS = 60_000;
/** Servers that work side by side for this long are made to give a comparison; four times as long after each good one. */
const UNCHECKED_MS = 1200;

/** `wanted` waits for a moment at which it is cheap. When the others have seemed to add nothing, it is `due` at once. */
export type Solo = 'needless' | 'wanted' | 'due';

/** What the first choice, and what the others, brought over some time. */
interface Brought {
  ownBytes: number;
  otherBytes: number;
}

/** A time for which other servers had requests out beside the first choice. */
interface Company extends Brought {
  /** The first choice's rate alone just before, if it was. */
  before: number | undefined;
  /** The first choice's meter at the start: its clock, and the number of its resets. */
  fromMs: number;
  resets: number;
  spanMs: number;
  /** The part of that time for which the first choice was sending. */
  busyMs: number;
  /** The other servers that have taken part, and what was brought since the last of them joined. */
  members: Set<Server>;
  latest: Brought;
}

/** No shared line lets a newcomer bring several records while the first choice brings next to none. */
const isOneSided = ({ latest: { ownBytes, otherBytes } }: Company): boolean =>
  otherBytes > Math.max(3 * RECORD_BYTES, 4 * ownBytes);

/**
 * Finds out whether other servers add to what the first choice brings. They do if it is as fast in company
 * as alone, before and after. If it loses what they bring, the viewer's line is the limit.
 */
export class Line {
  /**
   * - `unknown`: taken to be full, unless the picture is at stake.
   * - `promising`: one comparison says that it is wide. A line changes by the second, so it takes two.
   * - `wide`: other servers add.
   * - `full`: they do not.
   */
  state: 'unknown' | 'promising' | 'wide' | 'full' = 'unknown';
  /** What the servers last delivered side by side. Rates measured at different times may add up to more. */
  togetherRate = Infinity;
  /** The first choice's rate when the line was last found full. */
  fullRate = 0;
  private lead: Server | undefined;
  private soloMs = 0;
  private company: Company | undefined;
  private confirmations = 0;
  private isAccompanied = false;
  private sharedAtMs = 0;
  private counted = { ownBytes: 0, allBytes: 0 };

  /** Whether the first choice, which has just been left alone, should stay so until the company before can be judged. */
  get solo(): Solo {
    const { company, state } = this;
    if (!company || this.isAccompanied || isOneSided(company)) return 'needless';
    if (company.spanMs <= UNCHECKED_MS * 4 ** this.confirmations) return 'needless';
    const { before, ownBytes, otherBytes, spanMs } = company;
    const hasAddedNothing = before !== undefined && ownBytes + otherBytes < 1.2 * before * spanMs;
    return hasAddedNothing && state !== 'wide' ? 'due' : 'wanted';
  }

  /** A comparison is under way. */
  get isComparing(): boolean {
    return !!this.company;
  }

  get hasSoloRate(): boolean {
    return this.soloMs >= SOLO_MS / 2;
  }

  /** @param lead The best-ranked server that is up. */
  observe(nowMs: number, elapsedMs: number, lead: Server | undefined, servers: readonly Server[]): void {
    const counted = { ownBytes: lead?.bytes ?? 0, allBytes: sumOf(servers, ({ bytes }) => bytes) };
    if (lead !== this.lead) {
      this.forget();
      this.lead = lead;
    } else if (this.company && this.soloMs === 0) {
      const ownBytes = counted.ownBytes - this.counted.ownBytes;
      for (const brought of [this.company, this.company.latest]) {
        brought.ownBytes += ownBytes;
        if (lead?.transfers.size) brought.otherBytes += counted.allBytes - this.counted.allBytes - ownBytes;
      }
    }
    this.counted = counted;
    if (this.state === 'wide' && nowMs - this.sharedAtMs > WIDE_MS) this.state = 'unknown';
    if (this.company && isOneSided(this.company)) this.state = 'wide';
    const others = servers.filter((server) => server !== lead && !server.down && server.transfers.size > 0);
    this.isAccompanied = others.length > 0;
    if (!lead?.transfers.size) return;
    if (others.length > 0) this.observeCompany(nowMs, elapsedMs, lead, others);
    else this.observeSolo(elapsedMs, lead);
  }

  /** If the first choice fails in mid-body, its rates around that moment are not about the line. */
  noteBreak(server: Server): void {
    if (server === this.lead) this.forget();
  }

  private forget(): void {
    this.company = undefined;
    this.soloMs = 0;
  }

  private observeCompany(nowMs: number, elapsedMs: number, lead: Server, others: Server[]): void {
    const { busyMs, resets } = lead.meter;
    if (this.hasSoloRate || !this.company) {
      const before = this.hasSoloRate ? lead.meter.over(Math.min(this.soloMs, SOLO_MS)) : undefined;
      if (this.company && before !== undefined) this.judge(this.company, lead, before);
      this.company = {
        before,
        fromMs: busyMs - elapsedMs,
        resets,
        spanMs: 0,
        busyMs: 0,
        members: new Set(),
        latest: { ownBytes: 0, otherBytes: 0 },
        ownBytes: 0,
        otherBytes: 0,
      };
    }
    this.soloMs = 0;
    if (lead.sending) this.company.busyMs += elapsedMs;
    for (const server of others) {
      if (!this.company.members.has(server)) this.company.latest = { ownBytes: 0, otherBytes: 0 };
      this.company.members.add(server);
    }
    this.company.spanMs += elapsedMs;
    this.sharedAtMs = nowMs;
    if (this.company.spanMs > SOLO_MS && lead.sending && others.every((server) => server.sending))
      this.togetherRate = sumOf([lead, ...others], ({ meter }) => meter.over(SOLO_MS));
  }

  private observeSolo(elapsedMs: number, lead: Server): void {
    const { company } = this;
    if (lead.sending) this.soloMs += elapsedMs;
    if (company && this.soloMs >= SOLO_MS) this.judge(company, lead, lead.meter.over(SOLO_MS));
  }

  private judge(
    { before, fromMs, busyMs, spanMs, otherBytes, ...company }: Company,
    lead: Server,
    after: number,
  ): void {
    this.company = undefined;
    // Over a short time, it matters where a record falls.
    const { meter } = lead;
    const isShort = spanMs <= 4000 && meter.resets === company.resets;
    const ownBytes = isShort ? meter.bytesAt(fromMs + busyMs) - meter.bytesAt(fromMs) : company.ownBytes;
    // A small addition is lost in the noise.
    if (otherBytes < Math.max(2 * RECORD_BYTES, ownBytes / 5) || busyMs < spanMs / 2) return;
    /** The share of the others' bytes that came on top of what the first choice would have brought alone. */
    const gain = (alone: number): number => 1 + (ownBytes - alone * busyMs) / otherBytes;
    const gains = [gain(before ?? after), gain(after)];
    const { state } = this;
    if (Math.min(...gains) > 0.6) {
      this.confirmations += state === 'wide' ? 1 : 0;
      this.state = state === 'wide' || state === 'promising' ? 'wide' : 'promising';
    } else if (sumOf(gains, Number) / 2 < 0.5) {
      // A server that slowed down or sped up by itself is not slow in company and fast on both sides of it.
      const wasCrowded = before !== undefined && Math.max(...gains) < 0.5;
      this.confirmations = 0;
      this.fullRate = Math.min(before ?? after, after);
      this.state = state === 'wide' ? 'promising' : wasCrowded || state === 'full' ? 'full' : 'unknown';
    }
  }
}
