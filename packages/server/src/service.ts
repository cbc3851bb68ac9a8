import { Hono } from 'hono';
import { Call, type HonoContext } from './call.js';
import { manifest, redirect } from './delivery-routes.js';
import { drainNames } from './drained.js';
import type { Connection, ServiceOptions } from './options.js';
import { isRefusal, messageOf, refuse, STATUSES, type RefusalCode } from './refusal.js';
import { report } from './report-route.js';
import { ServedPlan } from './served-plan.js';
import { State } from './state.js';
import { steering } from './steering-route.js';

export interface Service {
  fetch: (request: Request, connection?: Connection) => Response | Promise<Response>;
  /**
   * Replaces the plan between two requests. Drains and demotions are kept.
   *
   * @throws MultihomeError `plan-invalid`, and the old plan goes on serving.
   */
  setPlan(plan: unknown): void;
  /**
   * Names all the CDNs to keep viewers off: a list of ids, or a text with one a line.
   * An id that is not in the plan is logged.
   */
  setDrained(cdns: string | readonly string[]): void;
  /** Resolves when the sink has dealt with every report that it has been given. */
  flush(): Promise<void>;
}

type Handler = (call: Call) => Response | Promise<Response>;

const TEXT = 'text/plain; charset=utf-8';
const REFUSAL_HEADERS: Partial<Record<RefusalCode, Record<string, string>>> = {
  'rate-limited': { 'retry-after': '60' },
  'sink-failed': { 'retry-after': '10' },
  unauthorized: { 'www-authenticate': 'Bearer' },
};

/** Takes the same time wherever the first difference is. */
function sameSecret(given: string, secret: string): boolean {
  let difference = given.length ^ secret.length;
  for (let at = 0; at < secret.length; at++) difference |= given.charCodeAt(at) ^ secret.charCodeAt(at);
  return difference === 0;
}

function metrics(call: Call): Response {
  const { metricsToken } = call.state.settings;
  if (
    metricsToken &&
    !sameSecret(call.request.headers.get('authorization') ?? '', `Bearer ${metricsToken}`)
  ) {
    refuse('unauthorized', 'The metrics need their token, as "Authorization: Bearer TOKEN".');
  }
  return call.answer(200, call.state.renderMetrics(), { 'content-type': `${TEXT}; version=0.0.4` });
}

const ROUTES: [method: 'GET' | 'POST', path: string, handler: Handler][] = [
  ['GET', '/manifest', manifest],
  ['GET', '/redirect/*', redirect],
  ['GET', '/steering', steering],
  ['POST', '/report', report],
  ['GET', '/healthz', (call) => call.answer(200, 'ok\n', { 'content-type': TEXT })],
  ['GET', '/metrics', metrics],
];

function failure(call: Call, error: unknown): Response {
  if (!isRefusal(error)) call.state.logFault('request-failed', { message: messageOf(error) });
  const { code, message } = isRefusal(error)
    ? error
    : { code: 'internal' as const, message: 'The service failed. Its log has the cause.' };
  return call.answer(STATUSES[code], JSON.stringify({ error: code, message }), {
    'x-content-type-options': 'nosniff',
    ...REFUSAL_HEADERS[code],
  });
}

function otherMethod(call: Call, method: string): Response {
  const allow = `${method === 'GET' ? 'GET, HEAD' : method}, OPTIONS`;
  if (call.request.method !== 'OPTIONS') {
    const body = JSON.stringify({ error: 'method-not-allowed', message: `This route takes ${method}.` });
    return call.answer(STATUSES['method-not-allowed'], body, { allow });
  }
  return call.answer(204, null, {
    'access-control-allow-methods': allow,
    'access-control-allow-headers': call.request.headers.get('access-control-request-headers') ?? '*',
    'access-control-max-age': '7200',
  });
}

/** There is no middleware and one handler a path, which lets Hono answer without a promise. */
function createApp(state: State): Hono<{ Bindings: Connection }> {
  const handle = (route: string, handler: Handler) => (context: HonoContext) => {
    const call = new Call(state, context, route);
    try {
      call.checkOrigin();
      const response = handler(call);
      return response instanceof Promise ? response.catch((error) => failure(call, error)) : response;
    } catch (error) {
      return failure(call, error);
    }
  };
  const app = new Hono<{ Bindings: Connection }>();
  for (const [method, path, handler] of ROUTES) {
    const byMethod: Handler = (call) => {
      const asked = call.request.method;
      return (asked === 'HEAD' ? 'GET' : asked) === method ? handler(call) : otherMethod(call, method);
    };
    app.all(path, handle(path.split('/')[1]!, byMethod));
  }
  const known = ROUTES.map(([, path]) => path.replace('*', 'OBJECT')).join(', ');
  return app.notFound(handle('other', () => refuse('not-found', `The routes are ${known}.`)));
}

/**
 * Serves a plan to players, and takes their reports.
 *
 * @throws MultihomeError `options-invalid` or `plan-invalid`, with a message that names the field.
 */
export function createService(options: ServiceOptions): Service {
  const state = new State(options);
  const app = createApp(state);
  return {
    fetch: (request, connection = {}) => app.fetch(request, connection),
    setPlan(plan) {
      try {
        state.plan = new ServedPlan(plan);
      } catch (error) {
        state.counters.planLoads.add(1, 'refused');
        throw error;
      }
      state.applyDrains();
      state.planLoadedAtMs = state.settings.now();
      state.counters.planLoads.add(1, 'loaded');
      state.log('info', 'plan-loaded', { cdns: state.plan.router.cdns.map(({ id }) => id) });
    },
    setDrained(cdns) {
      const names = drainNames(cdns);
      if (names.join('\n') === state.drainNames.join('\n')) return;
      state.drainNames = names;
      state.applyDrains();
      state.log('info', 'drain-changed', { drained: [...state.drained] });
    },
    async flush() {
      await Promise.allSettled(state.storing);
    },
  };
}
