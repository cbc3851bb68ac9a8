import type {
  HlsConfig,
  Loader,
  LoaderCallbacks,
  LoaderConfig,
  LoaderConfiguration,
  LoaderContext,
  LoaderStats,
} from 'hls.js';
import type { DeliveredFile, LoadFailure } from '../transport/file-request.js';
import { startLoad, type Load } from './load.js';
import type { Session } from './session.js';

/** The retries that hls.js leaves to its loader, as for the first playlist. Nothing means that there is no more. */
function retryDelayMs(
  limits: LoaderConfig,
  count: number,
  { status, timedOut }: LoadFailure,
  url: string,
): number | undefined {
  const policy = timedOut ? limits.timeoutRetry : limits.errorRetry;
  if (!policy) return undefined;
  const byDefault = count < policy.maxNumRetry && (timedOut || status >= 500);
  const response = timedOut ? undefined : { url, code: status };
  if (!(policy.shouldRetry?.(policy, count, timedOut, response, byDefault) ?? byDefault)) return undefined;
  return Math.min(
    policy.retryDelayMs * (policy.backoff === 'linear' ? 1 : 2 ** count),
    policy.maxRetryDelayMs,
  );
}

/** As XMLHttpRequest gives it. Nothing for JSON that is broken. */
function bodyOf({ data, listing }: DeliveredFile, responseType: string): string | object | undefined {
  if (responseType === 'arraybuffer') return data;
  const text = listing?.text ?? new TextDecoder().decode(data);
  try {
    return responseType === 'json' ? ((JSON.parse(text) as object | null) ?? undefined) : text;
  } catch {
    return undefined;
  }
}

/**
 * The loader for everything that hls.js fetches. The stream's files go through the scheduler; all others, such
 * as a key server's, go to the loader that hls.js would have used.
 */
export function createLoader(sessionOf: (config: HlsConfig) => Session | undefined): HlsConfig['loader'] {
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
    private readonly session: Session;
    private stock: Loader<LoaderContext> | undefined;
    private callbacks: LoaderCallbacks<LoaderContext> | undefined;
    /** Set while a file is on its way. */
    private cancel: (() => void) | undefined;
    private response: Response | undefined;

    constructor(config: HlsConfig) {
      const session = sessionOf(config);
      if (!session) throw new Error("Multihome's loader needs the abrController of the same configuration.");
      this.session = session;
    }

    load(
      context: LoaderContext,
      config: LoaderConfiguration,
      callbacks: LoaderCallbacks<LoaderContext>,
    ): void {
      const { session, stats } = this;
      const { opening } = session.client;
      this.context = context;
      this.callbacks = callbacks;
      this.cancel = undefined;
      if (opening) {
        this.cancel = (): void => {};
        return void opening.then(() => this.callbacks && this.load(context, config, callbacks));
      }
      const file = session.fileOf(context);
      const delivery = file && session.delivery;
      if (file && delivery)
        return this.start({ session, delivery, file, context, limits: config.loadPolicy, stats });
      this.stock = session.stockLoader();
      this.stock.stats = stats;
      this.stock.load(context, config, callbacks);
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
      const age =
        (this.stock ? this.stock.getCacheAge?.() : parseFloat(this.getResponseHeader('age') ?? '')) ?? NaN;
      return Number.isFinite(age) ? age : null;
    }

    getResponseHeader(name: string): string | null {
      return this.stock?.getResponseHeader?.(name) ?? this.response?.headers.get(name) ?? null;
    }

    private start(load: Omit<Load, `on${string}`>): void {
      this.cancel = startLoad({
        ...load,
        onDone: (file) => this.succeed(load.context, file),
        onFail: (failure) => {
          const { stats } = this;
          const delayMs = retryDelayMs(load.limits, stats.retry, failure, load.context.url);
          this.cancel?.();
          if (delayMs === undefined) return this.fail(load.context, failure);
          stats.retry++;
          const timer = setTimeout(() => this.start(load), delayMs);
          this.cancel = (): void => clearTimeout(timer);
        },
      });
    }

    private fail(context: LoaderContext, { message, status, timedOut }: LoadFailure): void {
      const { session, stats, callbacks } = this;
      this.cancel = undefined;
      session.failure = message;
      if (timedOut) callbacks?.onTimeout(stats, context, null);
      else callbacks?.onError({ code: status, text: message }, context, null, stats);
    }

    private succeed(context: LoaderContext, file: DeliveredFile): void {
      const { stats } = this;
      const { loading } = stats;
      const { listing, response } = file;
      const data = bodyOf(file, context.responseType);
      if (data === undefined)
        return this.fail(context, { message: 'The answer is not JSON.', status: 200, timedOut: false });
      this.cancel = undefined;
      this.response = response;
      loading.end = performance.now();
      loading.first ||= loading.end;
      stats.loaded = stats.total = file.data.byteLength;
      stats.bwEstimate = (stats.total * 8000) / Math.max(1, loading.end - loading.first);
      // The response is not passed on as network details, because its URL holds the server's token.
      if (context.responseType !== 'json')
        this.callbacks?.onProgress?.(stats, context, data as string | ArrayBuffer, null);
      const url =
        listing?.url ?? (context.responseType === 'json' && response.redirected ? response.url : context.url);
      this.callbacks?.onSuccess({ url, data, code: 200 }, stats, context, null);
    }
  };
}
