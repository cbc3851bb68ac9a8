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
import type { DeliveredFile, FileRequest } from '../transport/job.js';
import { abandonIfLate } from './bitrate.js';
import type { Session } from './session.js';
import { mediaFragmentOf, playlistKey, requestOf } from './want.js';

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

      const { part } = context as Partial<FragmentLoaderContext>;
      const segment = part ? undefined : mediaFragmentOf(context);
      const delay = new FallbackDelay();
      const { loading } = stats;
      const request: FileRequest = {
        ...requestOf(session, context, config, path),
        onProgress: (loaded, total, leavesServerFree) => {
          if (loaded) loading.first ||= performance.now();
          const leftBytes = (total || request.want.expectedBytes) - loaded;
          const brisk =
            leftBytes < BRISK_TICKS * (loaded - stats.loaded) ||
            performance.now() < loading.start + SETTLING_MS;
          stats.loaded = loaded;
          stats.total = total;
          if (leavesServerFree) session.early.extend(segment!, config);
          if (brisk) delay.reset();
          else if (segment) abandonIfLate(session, segment, leftBytes, delay);
        },
        onDone: (file) => {
          if (segment?.duration) {
            session.seenRates.set(playlistKey(segment), file.data.byteLength / (segment.duration * 1000));
          }
          this.succeed(file, context, callbacks);
        },
        onFail: (text, status) => {
          this.cancel?.();
          this.cancel = undefined;
          // A 5xx has been retried already. Given its code, hls.js would retry again before it changed rendition.
          const code = status < 500 ? status : 0;
          callbacks.onError({ code, text }, context, null, stats);
        },
      };
      // hls.js gives this loader to its players of I-frames and interstitials too.
      const inRun = (request.want.inRun &&= this.config === session.hls.config);
      const early = inRun ? session.early.take(segment!, context) : undefined;
      this.callbacks = callbacks;
      // The time for which a finished segment has waited is not the network's.
      const waitedMs = early?.end ? performance.now() - early.end : 0;
      loading.start = (early?.start ?? performance.now()) + waitedMs;
      loading.first = (early?.first ?? 0) + waitedMs;
      if (early) Object.assign(early.request, request);
      const cancel = early?.cancel ?? delivery.get(request);
      this.cancel = (): void => {
        if (inRun) session.early.clear();
        cancel();
      };
      // hls.js is not ready for an answer until this call has returned.
      if (early?.file) queueMicrotask(() => this.cancel && request.onDone(early.file!));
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
