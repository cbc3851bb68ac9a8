export { MultihomeError, type Manifest, type ManifestServer } from '@multihome/manifest';
export type { PlayerError, PlayerErrorCode } from '../errors.js';
export type { PlayerEvent, PlayerEventMap } from '../events.js';
export type { ManifestSource } from '../options.js';
export type { PlayerStats, ServerStats } from '../stats.js';
export { createHls, type Player, type PlayerOptions } from './create-hls.js';
