import { randomBytes } from 'node:crypto';
import { type Behaviour, type Scenario, scenarios } from '@multihome/testing';

export const SCENARIOS = ['alone', 'step', 'hang', 'both-weak'] as const;
export const ROLES = ['primary', 'backup'] as const;
export type ScenarioChoice = (typeof SCENARIOS)[number];
export type Role = (typeof ROLES)[number];

export interface Hazard {
  conditions: Partial<Behaviour>;
  /** The most that the CDN is still good for: part of a segment, only whole files, or nothing. */
  serves: 'parts' | 'files' | 'nothing';
  /** Send every request on to an edge, which has the CDN's capacity and faults. */
  redirects?: boolean;
  /** Strikes with the scenario's trouble. The others hold from the first request. */
  isSudden?: boolean;
  hlsConfig?: object;
}

/** A valid `free` box, which moves every later byte of a segment. */
const PADDING = Buffer.concat([Buffer.from([0, 0, 0, 72]), Buffer.from('free'), randomBytes(64)]);
export const repackage = (file: Uint8Array, path: string): Uint8Array =>
  path.endsWith('.m4s') ? Buffer.concat([PADDING, file]) : file;

export const HAZARDS = {
  'ranges-ignored': { conditions: { ranges: 'ignore' }, serves: 'parts' },
  'ranges-refused': { conditions: { ranges: 'refuse' }, serves: 'parts' },
  'ranges-shortened': { conditions: { maxRangeBytes: 100_000 }, serves: 'parts' },
  'total-hidden': { conditions: { hideTotal: true }, serves: 'parts' },
  'headers-hidden': { conditions: { exposeHeaders: false }, serves: 'parts' },
  // CMCD's headers are what makes the browser ask.
  'preflight-refused': {
    conditions: { allowPreflight: false },
    serves: 'parts',
    hlsConfig: { cmcd: { useHeaders: true } },
  },
  redirect: { conditions: {}, serves: 'parts', redirects: true },
  gzip: { conditions: { gzip: true }, serves: 'files' },
  'gzip-hidden': { conditions: { gzip: true, exposeHeaders: false }, serves: 'files' },
  'files-differ': { conditions: { transform: repackage }, serves: 'files' },
  cut: { conditions: { truncate: { afterBytes: 100_000 } }, serves: 'nothing' },
  'cut-silently': { conditions: { truncate: { afterBytes: 100_000, silently: true } }, serves: 'nothing' },
  html: { conditions: { fault: 'html' }, serves: 'nothing', isSudden: true },
  '429': { conditions: { fault: 429, retryAfterSeconds: 5 }, serves: 'nothing', isSudden: true },
} satisfies Record<string, Hazard>;
export type HazardName = keyof typeof HAZARDS;

export interface Case {
  hazard: HazardName;
  role: Role;
  scenario: ScenarioChoice;
}

/** Whether the CDNs that still work can carry the video. Other cases are not run, since no player could pass. */
export function hasCapacity({ hazard, role, scenario }: Case): boolean {
  const { serves } = HAZARDS[hazard];
  if (scenario === 'both-weak') return serves === 'parts';
  return scenario === 'alone' || role === 'primary' || serves !== 'nothing';
}

/** The troubled part of a stress scenario, for nearly twice as long as a full buffer lasts. */
export function shortForm(name: ScenarioChoice): Scenario {
  const { at, durationSeconds } = scenarios[name === 'alone' ? 'healthy' : name];
  return { durationSeconds: name === 'alone' ? 9 : 15, at: () => at(durationSeconds / 2) };
}
