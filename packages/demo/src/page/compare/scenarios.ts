import { CDNS, type CdnSettings, HEALTHY } from '../../protocol.js';

export interface Scenario {
  name: string;
  /** What the visitor is told while the trouble lasts. */
  story: string;
  /** The CDNs in trouble, from the primary on. The rest stay healthy. */
  trouble: Partial<CdnSettings>[];
  troubleSeconds: number;
  calmSeconds: number;
}

/** Long enough for both players to settle, and short enough that the difference shows in the first 20 s. */
const LEAD_SECONDS = 3;
const LONG = { troubleSeconds: 40, calmSeconds: 20 };
const STARVED = { megabitsPerSecond: 0.3 };
/** No two of them can carry the top rendition; all three can. */
const WEAK = { megabitsPerSecond: 1.7 };

export const SCENARIOS: Scenario[] = [
  {
    name: 'Primary slows',
    story: 'The primary is down to 0.3 Mbit/s, below even the lowest rendition. But it still answers.',
    trouble: [STARVED],
    ...LONG,
  },
  {
    name: 'Primary hangs',
    story: 'The primary keeps its connections open, and sends nothing.',
    trouble: [{ megabitsPerSecond: 0 }],
    ...LONG,
  },
  {
    name: 'Primary dies',
    story: 'The primary resets every connection. Watch who goes back to the cheapest CDN afterwards.',
    trouble: [{ isKilled: true }],
    troubleSeconds: 20,
    calmSeconds: 40,
  },
  {
    name: 'Primary flaps',
    story: 'The primary swings between full speed and 0.3 Mbit/s.',
    trouble: [STARVED],
    troubleSeconds: 14,
    calmSeconds: 6,
  },
  {
    name: 'All are weak',
    story: 'Each CDN has 1.7 Mbit/s. Only all three together can carry the best picture.',
    trouble: [WEAK, WEAK, WEAK],
    ...LONG,
  },
  {
    name: 'All healthy',
    story: 'Every CDN is healthy. The backups should get nothing, and the bills should be alike.',
    trouble: [],
    troubleSeconds: Infinity,
    calmSeconds: 0,
  },
];

export interface Moment {
  settings: CdnSettings[];
  story: string;
  /** What comes next and when, if anything does. */
  countdown: string;
}

/** The trouble comes back after each calm, for as long as the video plays. */
export function momentOf({ story, trouble, troubleSeconds, calmSeconds }: Scenario, seconds: number): Moment {
  const healthy = CDNS.map(() => HEALTHY);
  if (trouble.length === 0) return { settings: healthy, story, countdown: '' };
  const calm = (text: string, leftSeconds: number): Moment => ({
    settings: healthy,
    story: text,
    countdown: `Trouble in ${Math.ceil(leftSeconds)} s`,
  });
  if (seconds < LEAD_SECONDS) return calm('Every CDN is healthy, for now.', LEAD_SECONDS - seconds);
  const phase = (seconds - LEAD_SECONDS) % (troubleSeconds + calmSeconds);
  if (phase >= troubleSeconds)
    return calm('Every CDN is healthy again.', troubleSeconds + calmSeconds - phase);
  return {
    settings: healthy.map((settings, cdn) => ({ ...settings, ...trouble[cdn] })),
    story,
    countdown: `Recovery in ${Math.ceil(troubleSeconds - phase)} s`,
  };
}
