export * from '../core/public.js';
export { createHls } from './create-hls.js';
export { createHlsConfig, type HlsSetup } from './create-hls-config.js';
export type { Player, PlayerOptions } from './player.js';
