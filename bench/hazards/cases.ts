import { randomBytes } from 'node:crypto';
import { type Behaviour, type Scenario, scenarios } from '@multihome/testing';

export const SCENARIOS = ['alone', 'step', 'hang', 'both-weak'] as const;
export const ROLES = ['primary', 'backup'] as const;
export type ScenarioChoice = (typeof SCENARIOS)[number];
export type Role = (typeof ROLES)[number];

export interface Hazard {
  conditions: Partial<Behaviour>;
  /** The CDN can no longer deliver a segment by itself. */
  isUseless?: boolean;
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
  'ranges-ignored': { conditions: { ranges: 'ignore' } },
  'ranges-refused': { conditions: { ranges: 'refuse' } },
  'ranges-shortened': { conditions: { maxRangeBytes: 100_000 } },
  'total-hidden': { conditions: { hideTotal: true } },
  'headers-hidden': { conditions: { exposeHeaders: false } },
  // CMCD's headers are what makes the browser ask.
  'preflight-refused': {
    conditions: { allowPreflight: false },
    hlsConfig: { cmcd: { useHeaders: true } },
  },
  redirect: { conditions: {}, redirects: true },
  gzip: { conditions: { gzip: true } },
  'gzip-hidden': { conditions: { gzip: true, exposeHeaders: false } },
  'files-differ': { conditions: { transform: repackage } },
  cut: { conditions: { truncate: { afterBytes: 100_000 } }, isUseless: true },
  'cut-silently': { conditions: { truncate: { afterBytes: 100_000, silently: true } }, isUseless: true },
  html: { conditions: { fault: 'html' }, isUseless: true, isSudden: true },
  '429': { conditions: { fault: 429, retryAfterSeconds: 5 }, isUseless: true, isSudden: true },
} satisfies Record<string, Hazard>;
export type HazardName = keyof typeof HAZARDS;

export interface Case {
  hazard: HazardName;
  role: Role;
  scenario: ScenarioChoice;
}

/** Whether the CDNs that still work can carry the video. Other cases are not run, since no player could pass. */
export function hasCapacity({ hazard, role, scenario }: Case): boolean {
  const { isUseless }: Hazard = HAZARDS[hazard];
  return !isUseless || scenario === 'alone' || (role === 'primary' && scenario !== 'both-weak');
}

/** The troubled part of a stress scenario, for nearly twice as long as a full buffer lasts. */
export function shortForm(name: ScenarioChoice): Scenario {
  const { at, durationSeconds } = scenarios[name === 'alone' ? 'healthy' : name];
  return { durationSeconds: name === 'alone' ? 9 : 15, at: () => at(durationSeconds / 2) };
}
