export { MultihomeError, type Manifest, type ManifestServer } from '@multihome/manifest';
export type { PlayerError, PlayerErrorCode } from '../errors.js';
export type { PlayerEvent, PlayerEventMap } from '../events.js';
export type { ManifestSource, RequestToSign, SignedRequest, Source } from '../options.js';
export type { PlayerStats, ServerStats } from '../stats.js';
export { createHls } from './create-hls.js';
export type { Player, PlayerOptions } from './player.js';
