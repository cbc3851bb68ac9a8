import type Hls from 'hls.js';
import { Client, type Monitor } from '../core/client.js';
import { keepPlaying } from '../core/element.js';
import { playerError } from '../core/errors.js';
import { checkOptions, checkSource, rejectOption, type Source } from '../core/options.js';
import type { Stream } from '../core/stream.js';
import { configOf, type PlayerOptions } from './config.js';
import { watchErrors } from './errors.js';
import type { Session } from './session.js';

export type { PlayerOptions };

export interface Player extends Monitor {
  /** For renditions, tracks and everything else that hls.js offers. */
  readonly hls: Hls;
  /**
   * Changes the video, keeping the other options and every listener. Does nothing after `destroy`.
   *
   * @throws MultihomeError with the code `options-invalid`.
   */
  load(this: void, source: Source): void;
  /** Stops every request and timer and releases the element. Safe at any moment, and twice. */
  destroy(this: void): void;
}

/** Plays a stream that hls.js cannot, until `signal` aborts. Returns nothing to leave the stream to hls.js. */
export type OtherEngine = (
  hls: Hls,
  source: Source,
  stream: Stream,
  signal: AbortSignal,
) => Promise<void> | undefined;

/** What `createPlayer` and `createHls` share. */
export function buildPlayer(
  HlsClass: typeof Hls,
  options: PlayerOptions,
  video?: HTMLMediaElement,
  other?: OtherEngine,
): Player {
  checkOptions(options);
  const { fLoader, pLoader } = { ...HlsClass.DefaultConfig, ...options.hlsConfig };
  if (fLoader || pLoader) rejectOption('hlsConfig.fLoader and pLoader would bypass Multihome');

  const client: Client = new Client(options, () => video ?? hls.media);
  const sessions: Session[] = [];
  const hls = new HlsClass(
    configOf(
      options,
      () => client,
      (session) => sessions.push(session),
    ),
  );
  // Only now has hls.js added the listener in which it decides what is fatal.
  sessions.forEach(watchErrors);

  const load = (source: Source): void => {
    checkSource(source);
    if (client.signal.aborted) return;
    if (hls.url) hls.stopLoad();
    client.stop();
    // Attached before the manifest comes, so that the page may call play() at once.
    if (video && HlsClass.isSupported()) {
      if (hls.media) hls.detachMedia();
      hls.attachMedia(video);
    }
    client.load(source, (stream, signal) => {
      const playing = other?.(hls, source, stream, signal);
      if (playing) return playing;
      if (!HlsClass.isSupported()) throw playerError('unsupported', 'This browser cannot play HLS.');
      return keepPlaying(video, () => hls.loadSource(stream.servers.entryOn(0)));
    });
  };
  load(options);

  const destroy = (): void => {
    if (!client.signal.aborted) hls.destroy();
  };
  return { ...client.monitor(), hls, load, destroy };
}
