import { parseManifest } from '@multihome/manifest';
import { playerError } from './errors.js';
import type { DeliveryOptions } from './options.js';
import { Routes } from './transport/routes.js';

const TIMEOUT_MS = 8000;
const TRIES = 3;

async function fetchText(url: string, signal: AbortSignal): Promise<{ text: string; url: string }> {
  for (let attempt = 1; ; attempt++) {
    const controller = new AbortController();
    const abort = (): void => controller.abort();
    const timer = setTimeout(abort, TIMEOUT_MS);
    signal.addEventListener('abort', abort);
    let status = 0;
    let cause: unknown;
    try {
      const response = await fetch(url, { signal: controller.signal });
      if (response.ok) return { text: await response.text(), url: response.url || url };
      status = response.status;
    } catch (error) {
      cause = error;
    } finally {
      clearTimeout(timer);
      signal.removeEventListener('abort', abort);
    }
    if (attempt === TRIES || signal.aborted || (status >= 400 && status < 500)) {
      const reason = status ? `HTTP ${status}` : 'no answer, or CORS does not allow this page';
      throw playerError('manifest-unavailable', `Could not load the manifest: ${reason}.`, { cause });
    }
  }
}

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    const hint = text.includes('#EXTM3U') ? ' It is an HLS playlist: pass its URL in sources.' : '';
    throw playerError('manifest-invalid', `Invalid manifest: the answer is not JSON.${hint}`);
  }
}

/** Turns either way of naming the servers into routes. `pageUrl` resolves relative URLs. */
export async function loadRoutes(
  { manifest, sources }: DeliveryOptions,
  pageUrl: string,
  signal: AbortSignal,
): Promise<Routes> {
  if (manifest === undefined) return Routes.fromSources(sources, pageUrl);
  if (typeof manifest === 'string' || manifest instanceof URL) {
    const { text, url } = await fetchText(String(manifest), signal);
    return Routes.fromManifest(parseManifest(parseJson(text), url));
  }
  let value: unknown = manifest;
  try {
    if (typeof manifest === 'function') value = await manifest();
  } catch (cause) {
    throw playerError('manifest-unavailable', 'The manifest function failed; see cause.', { cause });
  }
  return Routes.fromManifest(parseManifest(value, pageUrl));
}
