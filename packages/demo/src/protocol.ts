// What the page and the demo's server say to each other.

/** In the order of their priority. The prices are examples, in dollars. */
export const CDNS = [
  { id: 'primary', name: 'Primary', perGB: 0.01 },
  { id: 'backup', name: 'Backup', perGB: 0.02 },
  { id: 'reserve', name: 'Reserve', perGB: 0.04 },
] as const;

export const SIDES = ['multihome', 'stock'] as const;
export type Side = (typeof SIDES)[number];

export interface CdnSettings {
  megabitsPerSecond: number;
  isKilled: boolean;
}

export const MAX_MEGABITS_PER_SECOND = 12;
export const BYTES_PER_MEGABIT = 125_000;
export const HEALTHY: CdnSettings = { megabitsPerSecond: MAX_MEGABITS_PER_SECOND, isKilled: false };

/** Three renditions, or only the top one. */
export const PLAYLISTS = ['main.m3u8', 'single.m3u8'] as const;

export interface Rendition {
  name: string;
  height: number;
  megabitsPerSecond: number;
}

/** One page's own CDNs, so that neither a reload nor a second window disturbs a comparison. */
export interface RunInfo {
  id: string;
  /** Base URLs, in the order of `CDNS`. */
  urls: Record<Side, string[]>;
  segmentSeconds: number;
  /** Highest first. */
  renditions: Rendition[];
}

/** The half-open range of one segment's bytes that a CDN has sent in one response. */
export interface SentRange {
  /** Index in `CDNS`. */
  cdn: number;
  rendition: string;
  segment: number;
  fileBytes: number;
  start: number;
  end: number;
}

/** From the logs of one player's CDNs. Neither player is asked about itself. */
export interface Traffic {
  cdns: { bytes: number; requests: number }[];
  ranges: SentRange[];
}
