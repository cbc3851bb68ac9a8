import { addresses } from './addresses.js';
import { live } from './live.js';
import { origin } from './origin.js';
import { patience } from './patience.js';
import { playlists } from './playlists.js';
import { servers } from './servers.js';
import { settings } from './settings.js';
import { sharing } from './sharing.js';
import { sidePlayers } from './side-players.js';

/** The slow ones come first, so that the rest are judged beside them. */
export const situations = [
  sharing,
  patience,
  origin,
  live,
  sidePlayers,
  addresses,
  settings,
  playlists,
  servers,
].flat();
