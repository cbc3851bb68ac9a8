import type Hls from 'hls.js';
import type { ErrorData, HlsConfig } from 'hls.js';
import type { Observable } from 'rxjs';
import { playerError, type PlayerError } from '../errors.js';
import { Emitter, type PlayerEvent, type PlayerEventMap } from '../events.js';
import { loadRoutes } from '../load-routes.js';
import { checkOptions, rejectOption, type DeliveryOptions } from '../options.js';
import { UP_SWITCH_FACTOR } from '../scheduler/renditions.js';
import { serverStats, watchStats, type PlayerStats } from '../stats.js';
import { Delivery } from '../transport/delivery.js';
import { createAbrController } from './bitrate.js';
import { createLoader } from './loader.js';
import { Session } from './session.js';

export interface PlayerOptions extends DeliveryOptions {
  /** Passed to hls.js. Its `loader` and `xhrSetup` apply only to URLs that lie on none of the servers. */
  hlsConfig?: Partial<HlsConfig>;
}

export interface Player {
  /** For renditions, tracks and everything else that hls.js offers. */
  readonly hls: Hls;
  /** Every event. Completes on `destroy`. */
  readonly events$: Observable<PlayerEvent>;
  /** Emits on subscription and then twice a second. Completes on `destroy`. */
  readonly stats$: Observable<PlayerStats>;
  /** Returns the function that removes the listener. */
  on<Type extends keyof PlayerEventMap>(
    this: void,
    type: Type,
    listener: (detail: PlayerEventMap[Type]) => void,
  ): () => void;
  /** Stops every request and timer and releases the element. Safe at any moment, and twice. */
  destroy(this: void): void;
}

/** Messages from hls.js may quote a playlist's own URLs, tokens and all. */
function describe({ type, details, response, error }: ErrorData): PlayerError {
  const ours = response?.text?.startsWith('No server gave');
  const message = ours
    ? response!.text!
    : `hls.js reported ${details}: ${error.message.replace(/\?\S+/g, '')}`;
  const notLoaded = (type as string) === 'networkError' && !/Parsing|Empty/.test(details);
  return playerError(notLoaded ? 'load-failed' : 'playback-failed', message, { cause: error });
}

/**
 * Makes an instance of the page's own hls.js that loads from several CDNs, and starts loading the stream.
 * Attach it with `player.hls.attachMedia(video)`.
 *
 * @throws MultihomeError with the code `options-invalid`. Every other error comes as an event.
 */
export function createHls(HlsClass: typeof Hls, options: PlayerOptions): Player {
  if (!HlsClass?.DefaultConfig) rejectOption('the first argument must be the Hls class');
  checkOptions(options);
  const { bufferSeconds, hlsConfig = {} } = options;
  const defaults = { ...HlsClass.DefaultConfig, ...hlsConfig };
  if (defaults.fLoader || defaults.pLoader)
    rejectOption('hlsConfig.fLoader and pLoader would bypass Multihome');

  const session = new Session(options.prefer === 'cost');
  const hls = (session.hls = new HlsClass({
    abrBandWidthUpFactor: UP_SWITCH_FACTOR,
    ...hlsConfig,
    ...(bufferSeconds && { maxBufferLength: bufferSeconds, maxMaxBufferLength: bufferSeconds }),
    loader: createLoader(defaults.loader, session),
    abrController: createAbrController(defaults.abrController, session),
  }));
  const emitter = new Emitter();
  const lifetime = new AbortController();
  const { signal } = lifetime;

  hls.on(HlsClass.Events.ERROR, (_, data) => {
    if (data.fatal) emitter.fail(describe(data));
  });
  hls.on(HlsClass.Events.DESTROYING, () => {
    lifetime.abort();
    session.delivery?.destroy();
    emitter.close();
  });

  const start = async (): Promise<void> => {
    if (!HlsClass.isSupported())
      throw playerError('unsupported', 'This browser has no Media Source Extensions.');
    const routes = await loadRoutes(options, document.baseURI, signal);
    if (signal.aborted) return;
    session.delivery = new Delivery(routes, options, emitter.emit);
    hls.loadSource(routes.entryUrl);
  };
  start().catch((error: PlayerError) => {
    if (!signal.aborted) emitter.fail(error);
  });

  const readStats = (): PlayerStats => ({
    bufferSeconds: session.bufferSeconds,
    servers: session.delivery ? serverStats(session.delivery, performance.now()) : [],
  });
  return {
    hls,
    events$: emitter.events$,
    stats$: watchStats(readStats, signal),
    on: emitter.on,
    destroy: () => {
      if (!signal.aborted) hls.destroy();
    },
  };
}
