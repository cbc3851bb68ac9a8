import type {
  FragmentLoaderContext,
  HlsConfig,
  Loader,
  LoaderCallbacks,
  LoaderConfiguration,
  LoaderContext,
  LoaderStats,
} from 'hls.js';
import { FallbackDelay } from '../scheduler/renditions.js';
import type { DeliveredFile } from '../transport/delivery.js';
import { abandonIfLate } from './bitrate.js';
import type { Session } from './session.js';
import { mediaFragmentOf, playlistKey, wantOf } from './want.js';

/** A segment that will be in within this many ticks at its present pace is not worth a second thought. */
const BRISK_TICKS = 20;
/** Until then a segment has no pace to go by. */
const SETTLING_MS = 300;

type LoaderClass = HlsConfig['loader'];

/**
 * The loader for everything that hls.js fetches. URLs below a server's base go through the scheduler; all
 * others, such as a key server's, go to `Stock` untouched. The session lives in this closure because hls.js
 * passes its configuration through JSON.stringify.
 */
export function createLoader(Stock: LoaderClass, session: Session): LoaderClass {
  return class implements Loader<LoaderContext> {
    context: LoaderContext | null = null;
    /** hls.js keeps this object from construction on, so it is only ever changed in place. */
    stats: LoaderStats = {
      aborted: false,
      loaded: 0,
      retry: 0,
      total: 0,
      chunkCount: 0,
      bwEstimate: 0,
      loading: { start: 0, first: 0, end: 0 },
      parsing: { start: 0, end: 0 },
      buffering: { start: 0, first: 0, end: 0 },
    };
    private stock: Loader<LoaderContext> | undefined;
    private callbacks: LoaderCallbacks<LoaderContext> | undefined;
    private cancel: (() => void) | undefined;
    private response: Response | undefined;

    constructor(private readonly config: HlsConfig) {}

    load(
      context: LoaderContext,
      config: LoaderConfiguration,
      callbacks: LoaderCallbacks<LoaderContext>,
    ): void {
      const { stats } = this;
      const { delivery } = session;
      this.context = context;
      const path = context.responseType === 'json' ? undefined : delivery?.routes.pathOf(context.url);
      if (!delivery || path === undefined) {
        this.stock = new Stock(this.config);
        this.stock.stats = stats;
        return this.stock.load(context, config, callbacks);
      }

      const { frag, part } = context as Partial<FragmentLoaderContext>;
      const media = mediaFragmentOf(context);
      const want = wantOf(session, context, config, (stats.loading.start = performance.now()));
      const delay = new FallbackDelay();
      this.callbacks = callbacks;
      this.cancel = delivery.get({
        path,
        want,
        optionalHeaders: context.headers,
        inspect: (data) => session.inspector.inspect(context, path, data, performance.now()),
        deadlineMs: () => performance.now() + session.slackMs(frag),
        onProgress: (loaded, total) => {
          if (loaded) stats.loading.first ||= performance.now();
          const leftBytes = (total || want.expectedBytes) - loaded;
          const brisk =
            leftBytes < BRISK_TICKS * (loaded - stats.loaded) ||
            performance.now() < stats.loading.start + SETTLING_MS;
          stats.loaded = loaded;
          stats.total = total;
          if (brisk) delay.reset();
          else if (media && !part) abandonIfLate(session, media, leftBytes, delay);
        },
        onDone: (file) => {
          if (media?.duration && !part) {
            session.seenRates.set(playlistKey(media), file.data.byteLength / (media.duration * 1000));
          }
          this.succeed(file, context, callbacks);
        },
        onFail: (text, status) => {
          this.cancel = undefined;
          // A 5xx has been retried already. Given its code, hls.js would retry again before it changed rendition.
          const code = status < 500 ? status : 0;
          callbacks.onError({ code, text }, context, null, stats);
        },
      });
    }

    abort(): void {
      if (this.stock) return this.stock.abort();
      const { callbacks, context, stats } = this;
      if (!this.cancel || !context) return;
      this.destroy();
      callbacks?.onAbort?.(stats, context, null);
    }

    destroy(): void {
      this.stock?.destroy();
      if (this.cancel) this.stats.aborted = true;
      this.cancel?.();
      this.cancel = this.callbacks = undefined;
    }

    getCacheAge(): number | null {
      const age = this.stock ? this.stock.getCacheAge?.() : parseFloat(this.getResponseHeader('age') ?? '');
      return Number.isFinite(age) ? age! : null;
    }

    getResponseHeader(name: string): string | null {
      return this.stock?.getResponseHeader?.(name) ?? this.response?.headers.get(name) ?? null;
    }

    private succeed(
      file: DeliveredFile,
      context: LoaderContext,
      callbacks: LoaderCallbacks<LoaderContext>,
    ): void {
      const { stats } = this;
      const { loading } = stats;
      this.cancel = undefined;
      this.response = file.response;
      loading.end = performance.now();
      loading.first ||= loading.end;
      stats.loaded = stats.total = file.data.byteLength;
      stats.bwEstimate = (stats.total * 8000) / Math.max(1, loading.end - loading.first);
      const data = context.responseType === 'arraybuffer' ? file.data : new TextDecoder().decode(file.data);
      // The response is not passed on as network details, because its URL holds the server's token.
      callbacks.onProgress?.(stats, context, data, null);
      this.callbacks?.onSuccess({ url: file.address, data, code: 200 }, stats, context, null);
    }
  };
}
