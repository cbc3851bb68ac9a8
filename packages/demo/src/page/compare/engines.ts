import { createPlayer } from '@multihome/player';
import Hls from 'hls.js';
import type { RunInfo, Side } from '../../protocol.js';

/** The same for both players, and as in the benchmarks. */
export const BUFFER_SECONDS = 16;

export interface Choices {
  playlist: string;
  prefer: 'quality' | 'cost';
}

export interface Engine {
  name: string;
  note: string;
  /** `onFatal` is called if the player gives up. */
  start(
    video: HTMLVideoElement,
    run: RunInfo,
    choices: Choices,
    onFatal: (why: string) => void,
  ): { destroy(): void };
}

export const ENGINES: Record<Side, Engine> = {
  multihome: {
    name: 'Multihome',
    note: 'splits segments across CDNs',
    start(video, { urls }, { playlist, prefer }, onFatal) {
      const player = createPlayer(video, {
        sources: urls.multihome.map((url) => url + playlist),
        bufferSeconds: BUFFER_SECONDS,
        prefer,
        // hls.js knows nothing of earlier runs either.
        remember: false,
      });
      player.on('error', (error) => error.fatal && onFatal(error.message));
      return player;
    },
  },
  stock: {
    name: 'Stock hls.js',
    note: `${Hls.version}, redundant variants`,
    start(video, { id }, { playlist }, onFatal) {
      const hls = new Hls({ maxBufferLength: BUFFER_SECONDS, maxMaxBufferLength: BUFFER_SECONDS });
      hls.on(Hls.Events.ERROR, (_, { fatal, details }) => fatal && onFatal(details));
      hls.loadSource(`/runs/${id}/${playlist}`);
      hls.attachMedia(video);
      return hls;
    },
  },
};
