import Hls from 'hls.js';
import { rejectOption } from '../options.js';
import { createHls, type Player, type PlayerOptions } from './create-hls.js';

/**
 * Plays an HLS stream from several CDNs in `video`. Returns at once; the element's own `autoplay` and `muted`
 * decide whether it starts.
 *
 * @throws MultihomeError with the code `options-invalid`. Every other error comes as an event.
 */
export function createPlayer(video: HTMLMediaElement, options: PlayerOptions): Player {
  if (typeof video?.canPlayType !== 'function')
    rejectOption('the first argument must be a video or audio element');
  const player = createHls(Hls, options);
  if (Hls.isSupported()) player.hls.attachMedia(video);
  return player;
}
