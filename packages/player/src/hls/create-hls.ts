import type Hls from 'hls.js';
import { rejectOption } from '../core/options.js';
import { buildPlayer, type Player, type PlayerOptions } from './player.js';

/**
 * Makes an instance of the page's own hls.js that loads from several CDNs, and starts loading the stream.
 * Attach it with `player.hls.attachMedia(video)`.
 *
 * @throws MultihomeError with the code `options-invalid`. Every other error comes as an event.
 */
export function createHls(HlsClass: typeof Hls, options: PlayerOptions): Player {
  if (!HlsClass?.DefaultConfig) rejectOption('the first argument must be the Hls class');
  return buildPlayer(HlsClass, options);
}
