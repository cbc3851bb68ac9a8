export { createPlayer, getPlayer } from './hls/create-player.js';
export * from './hls/index.js';
export { startPlayers } from './start-players.js';
