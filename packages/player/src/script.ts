import { startPlayers } from './start-players.js';

export * from './index.js';

// Only the script tag starts players by itself. Importing the package has no side effect.
if (typeof document !== 'undefined') {
  if (document.readyState === 'loading') document.addEventListener('DOMContentLoaded', () => startPlayers());
  else startPlayers();
}
