export { createPlayer } from './hls/create-player.js';
export * from './hls/index.js';
