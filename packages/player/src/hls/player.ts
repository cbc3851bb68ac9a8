import type Hls from 'hls.js';
import type { ErrorData, HlsConfig } from 'hls.js';
import type { Observable } from 'rxjs';
import { playerError, type PlayerError } from '../errors.js';
import { Emitter, type PlayerEvent, type PlayerEventMap } from '../events.js';
import { openStream } from '../open-stream.js';
import { checkOptions, checkSource, rejectOption, type DeliveryOptions, type Source } from '../options.js';
import { UP_SWITCH_FACTOR } from '../scheduler/renditions.js';
import { sleep } from '../sleep.js';
import { bufferedAhead, serverStats, watchStats, type PlayerStats } from '../stats.js';
import type { Delivery } from '../transport/delivery.js';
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
  delivery: Delivery,
  signal: AbortSignal,
) => Promise<void> | undefined;

/** By the time hls.js hears of a failure every server has been tried, so its own six retries only delay the news. */
const RETRIES = 2;
/** A rendition that failed during an outage may be chosen again after this long. */
const PENALTY_MS = 15_000;

/** The time that hls.js is given to recover from an error of the element, or to report it. */
const RECOVERY_MS = 1000;

const isOurs = ({ response }: ErrorData): boolean => !!response?.text?.startsWith('No server gave');

/** Messages from hls.js may quote URLs, and a URL may hold a token. */
function describe(data: ErrorData): PlayerError {
  const { type, details, response, error, fatal } = data;
  const safe = error.message.replace(/https?:\/\/\S+|\?\S+/g, '…');
  const message = isOurs(data) ? response!.text! : `hls.js reported ${details}: ${safe}`;
  const notLoaded = (type as string) === 'networkError' && !/Parsing|Empty/.test(details);
  return playerError(notLoaded ? 'load-failed' : 'playback-failed', message, {
    fatal,
    cause: safe === error.message ? error : undefined,
  });
}

/** A change of source pauses the element, which would undo a play() that the page has already called. */
export function keepPlaying<Result>(video: HTMLMediaElement | undefined, change: () => Result): Result {
  const wasPlaying = video?.paused === false;
  const result = change();
  // If the browser refuses, the viewer presses play.
  if (wasPlaying) video.play().catch(() => {});
  return result;
}

/** What `createPlayer` and `createHls` share. */
export function buildPlayer(
  HlsClass: typeof Hls,
  options: PlayerOptions,
  video?: HTMLMediaElement,
  other?: OtherEngine,
): Player {
  checkOptions(options);
  const { bufferSeconds, hlsConfig = {} } = options;
  const defaults = { ...HlsClass.DefaultConfig, ...hlsConfig };
  if (defaults.fLoader || defaults.pLoader)
    rejectOption('hlsConfig.fLoader and pLoader would bypass Multihome');

  const policy = defaults.fragLoadPolicy.default;
  const session = new Session(options.prefer === 'cost');
  const hls = (session.hls = new HlsClass({
    abrBandWidthUpFactor: UP_SWITCH_FACTOR,
    errorPenaltyExpireMs: PENALTY_MS,
    fragLoadPolicy: {
      default: { ...policy, errorRetry: policy.errorRetry && { ...policy.errorRetry, maxNumRetry: RETRIES } },
    },
    ...hlsConfig,
    ...(bufferSeconds && { maxBufferLength: bufferSeconds, maxMaxBufferLength: bufferSeconds }),
    loader: createLoader(defaults.loader, session),
    abrController: createAbrController(defaults.abrController, session),
  }));
  const emitter = new Emitter();
  const lifetime = new AbortController();
  let current: AbortController | undefined;
  const media = (): HTMLMediaElement | null => video ?? hls.media;

  hls.on(HlsClass.Events.ERROR, (_, data) => {
    if (data.fatal || isOurs(data)) emitter.fail(describe(data));
  });
  // hls.js learns that the decoder has given up only from a failed append, and a full buffer makes none.
  const onMediaError = (): void =>
    void sleep(RECOVERY_MS, lifetime.signal).then(() => {
      const cause = hls.loadingEnabled && hls.media?.error;
      if (!cause) return;
      hls.stopLoad();
      emitter.fail(playerError('playback-failed', 'The browser could not decode the stream.', { cause }));
    });
  hls.on(HlsClass.Events.MEDIA_ATTACHED, (_, data) =>
    data.media.addEventListener('error', onMediaError, { signal: lifetime.signal }),
  );
  hls.on(HlsClass.Events.DESTROYING, () => {
    current?.abort();
    lifetime.abort();
    emitter.close();
  });

  const play = async (source: Source, signal: AbortSignal): Promise<void> => {
    const delivery = await openStream(source, { options, emitter, media, signal });
    if (signal.aborted) return;
    session.use(delivery);
    const playing = other?.(hls, source, delivery, signal);
    if (playing) return playing;
    if (!HlsClass.isSupported()) throw playerError('unsupported', 'This browser cannot play HLS.');
    keepPlaying(video, () => hls.loadSource(delivery.routes.entryUrl));
  };
  const load = (source: Source): void => {
    checkSource(source);
    if (lifetime.signal.aborted) return;
    if (current) hls.stopLoad();

    // The session keeps the destroyed delivery, so whatever hls.js still asks of the old video goes nowhere.
    current?.abort();
    // Attached before the manifest comes, so that the page may call play() at once.
    if (video && HlsClass.isSupported()) {
      if (hls.media) hls.detachMedia();
      hls.attachMedia(video);
    }
    const { signal } = (current = new AbortController());
    play(source, signal).catch(({ code, message, cause }: Partial<PlayerError>) => {
      const known = typeof code === 'string' ? code : 'playback-failed';
      if (!signal.aborted) emitter.fail(playerError(known, String(message), { cause }));
    });
  };
  load(options);

  const readStats = (): PlayerStats => ({
    bufferSeconds: bufferedAhead(media()),
    servers: session.delivery?.destroyed === false ? serverStats(session.delivery, performance.now()) : [],
  });
  return {
    hls,
    events$: emitter.events$,
    stats$: watchStats(readStats, lifetime.signal),
    on: emitter.on,
    load,
    destroy: () => {
      if (!lifetime.signal.aborted) hls.destroy();
    },
  };
}
