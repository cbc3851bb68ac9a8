import { playerError, type PlayerError } from './errors.js';
import type { Emitter } from './events.js';
import { loadManifest } from './load-manifest.js';
import { Memory } from './memory.js';
import type { DeliveryOptions, Source } from './options.js';
import { Renewal } from './renewal.js';
import { startReports, type ReportOptions } from './reports/reporter.js';
import { Delivery } from './transport/delivery.js';
import { Routes } from './transport/routes.js';

export interface StreamContext {
  options: DeliveryOptions;
  emitter: Emitter;
  media(this: void): HTMLMediaElement | null;
  /** Aborts on `destroy` and on a change of video. */
  signal: AbortSignal;
}

/** Sets up all that one video needs whatever its format: its servers, their tokens, memory and reports. */
export async function openStream(
  source: Source,
  { options, emitter, media, signal }: StreamContext,
): Promise<Delivery> {
  const createdAtMs = performance.now();
  const pageUrl = document.baseURI;
  const given = source.manifest;
  // Awaited in both cases, so that the page has had its turn to listen, or to destroy, before any request.
  const manifest = await (given === undefined
    ? Promise.resolve(undefined)
    : loadManifest(given, pageUrl, signal));
  if (signal.aborted) throw signal.reason;

  const routes = manifest
    ? new Routes(manifest.servers, manifest.path)
    : Routes.fromSources(source.sources, pageUrl);
  const delivery: Delivery = new Delivery(routes, options, {
    emit: (event) => {
      if (event.type === 'segment') void memory?.save();
      if (!signal.aborted) emitter.emit(event);
    },
    renew: async () => renewal?.afterRefusal(),
    fetch: (url, init) => fetch(url, init),
    nowMs: () => performance.now(),
    isOffline: () => !navigator.onLine,
  });
  const { scheduler } = delivery;
  const onOnline = (): void => scheduler.ranked.forEach((server) => delivery.pardon(server.index));
  addEventListener('online', onOnline);
  signal.addEventListener('abort', () => {
    removeEventListener('online', onOnline);
    delivery.destroy();
  });

  const memory = options.remember === false ? undefined : new Memory(delivery);
  void memory?.recall();

  const renewable = typeof given === 'string' || typeof given === 'function' || given instanceof URL;
  const renewal = renewable
    ? new Renewal(
        () => loadManifest(given, pageUrl, signal, 'no-cache'),
        (fresh) => delivery.update(fresh.servers),
        (error) => {
          const { code, message, cause } = error as PlayerError;
          emitter.fail(playerError(code, message, { fatal: false, cause }));
        },
        signal,
      )
    : undefined;
  renewal?.expireIn(manifest?.ttl);

  if (manifest?.reportUrl) {
    const servers: ReportOptions['servers'] = () =>
      scheduler.servers.map(({ index, bytes, errors, shortMs }) => ({
        cdn: routes.servers[index]!.cdn,
        bytes,
        errors,
        shortMs,
      }));
    startReports({ url: manifest.reportUrl, media, servers, createdAtMs, signal });
  }
  return delivery;
}
