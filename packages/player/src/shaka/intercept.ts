import type shaka from 'shaka-player';
import { load } from './load.js';
import type { Asked } from './page-filters.js';
import { claimsOf } from './scheme.js';
import type { Session } from './session.js';

/** Claims the player's requests for the stream's files, until the session's client is destroyed. */
export function intercept(session: Session, engine: shaka.net.NetworkingEngine): void {
  const { library, client } = session;
  const { MANIFEST, SEGMENT, KEY, TIMING, CONTENT_STEERING, SESSION_DATA } =
    library.net.NetworkingEngine.RequestType;
  // Shaka Player picks a request's plug-in before its filters run, so ours must be in place by then.
  const claims = claimsOf(library);
  const unserved = new WeakSet<shaka.extern.Request>();

  const claim: shaka.extern.RequestFilter = (type, request, context) => {
    const { stream } = client;
    const isForFile = [MANIFEST, SEGMENT, KEY, TIMING, CONTENT_STEERING, SESSION_DATA].includes(type);
    if (!stream || stream.delivery.destroyed || !isForFile || request.body || claims.has(request)) return;
    const asked: Asked = { type, context, url: request.uris[0] ?? '' };
    const file = session.fileOf(stream, asked, type === MANIFEST, request.method === 'HEAD');
    if (!file) return;
    session.noteLag();
    let limits: shaka.extern.RetryParameters | undefined;
    unserved.add(request);
    claims.set(request, (url, _, __, onProgress, onHeaders, config) => {
      unserved.delete(request);
      // The transport keeps these limits, since a request that Shaka Player ended could not go on at a backup.
      limits ??= { ...request.retryParameters };
      Object.assign(request.retryParameters, { connectionTimeout: 0, stallTimeout: 0 });
      return load({ session, stream, file, asked, request, url, limits, onProgress, onHeaders, config });
    });
  };

  const noticeBypass: shaka.extern.ResponseFilter = (_, { originalRequest }) => {
    if (unserved.has(originalRequest))
      client.emitter.warn('The page has its own plug-in for http or https, so one server gives everything.');
  };

  engine.registerRequestFilter(claim);
  engine.registerResponseFilter(noticeBypass);
  client.signal.addEventListener('abort', () => {
    engine.unregisterRequestFilter(claim);
    engine.unregisterResponseFilter(noticeBypass);
  });
}
