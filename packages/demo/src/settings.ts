/** What the page and the server say to each other about a CDN. */
export interface CdnSettings {
  megabitsPerSecond: number;
  isKilled: boolean;
}

export interface DemoCdn extends CdnSettings {
  id: string;
  name: string;
}

export const MAX_MEGABITS_PER_SECOND = 12;
export const BYTES_PER_MEGABIT = 125_000;
export const HEALTHY: CdnSettings = { megabitsPerSecond: MAX_MEGABITS_PER_SECOND, isKilled: false };
