import { MAX_OBJECT_LENGTH, signManifest, type ManifestServer } from '@multihome/manifest';
import { spread } from './address.js';
import type { Call } from './call.js';
import { assignCdns } from './choose.js';
import { objectOfPath, pathOf, urlOn } from './object-name.js';
import { messageOf, refuse } from './refusal.js';
import { within } from './timers.js';

const SIGN_LIMIT_MS = 2000;

/** The server with its token, or nothing if the hook fails: one CDN's broken key must not stop the others. */
async function signed(call: Call, server: ManifestServer, path: string): Promise<ManifestServer | undefined> {
  const { state, request, area } = call;
  const { sign } = state.settings;
  if (!sign) return server;
  try {
    const viewer = { request, area, address: call.address()?.toString() };
    const work = signManifest({ version: 1, path, servers: [{ ...server }] }, (each) =>
      sign(each, path, viewer),
    );
    const [result] = (await within(SIGN_LIMIT_MS, work)).servers;
    if (/[^!-~]|#/.test(result!.query ?? '')) throw new Error('The token is not an encoded query string.');
    return result;
  } catch (error) {
    state.counters.signErrors.add(1, server.cdn);
    state.logFault('signing-failed', { cdn: server.cdn, message: messageOf(error) });
    return undefined;
  }
}

const unsigned = (): never => refuse('signing-failed', 'The signing hook failed for every server.');

/** Nothing, for a viewer who is not in the sample. The URL carries all else, so any release of the player will do. */
function reportUrlFor(call: Call, profile: string | undefined, cdn: string): string | undefined {
  const { state } = call;
  const scope = state.sample.maxWeight > 1 && state.scopeOf(call.area, profile);
  const weight = scope ? state.sample.weightFor(`${scope.zone}\n${scope.profile}\n${cdn}`) : 1;
  if (weight === 1 && !profile) return call.urlOf('report');
  if (Math.random() * weight >= 1) return undefined;
  const query = new URLSearchParams({
    ...(profile && { profile }),
    ...(weight > 1 && { weight: String(weight) }),
  });
  return call.urlOf(`report?${query}`);
}

export function manifest(call: Call): Response | Promise<Response> {
  const { plan, settings } = call.state;
  const [object, profile] = [call.object(MAX_OBJECT_LENGTH), call.profile()];
  const cdns = assignCdns(call, { object, profile, active: true });
  const { servers, json } = plan.lineup(cdns, call.area);
  const reportUrl = reportUrlFor(call, profile, cdns[0]!);
  const answer = (list: string): Response =>
    call.answer(
      200,
      `{"version":1,"path":${JSON.stringify(object)},"servers":${list},"ttl":${settings.ttlSeconds}` +
        (reportUrl ? `,"reportUrl":${JSON.stringify(reportUrl)}}` : '}'),
    );
  if (!settings.sign) return answer(json);
  return Promise.all(servers.map((server) => signed(call, server, object))).then((results) => {
    const usable = results.filter(Boolean);
    return usable.length > 0 ? answer(JSON.stringify(usable)) : unsigned();
  });
}

/** The target is always a server's base URL and an escaped path. Nothing else of the request goes into it. */
export async function redirect(call: Call): Promise<Response> {
  const { plan } = call.state;
  const object = objectOfPath(new URL(call.request.url).pathname.replace(/^\/[^/]*/, ''));
  const cdns = assignCdns(call, { object, profile: call.profile() });
  const { servers } = plan.lineup(cdns, call.area);
  const path = pathOf(object);
  for (const cdn of cdns) {
    const own = servers.filter((server) => server.cdn === cdn);
    const nearest = own.filter(({ priority }) => priority === own[0]!.priority);
    // Each object stays on one server, whose cache has it.
    const server = await signed(call, nearest[Math.floor(spread(object) * nearest.length)]!, path);
    if (server) return call.answer(302, null, { location: urlOn(server, path) });
  }
  return unsigned();
}
