import { createService } from 'multihome/server';

/** Cloudflare's codes for an unknown country and for Tor. */
const NO_COUNTRY = new Set(['XX', 'T1']);

// One isolate's copy. When the isolate goes, the next reads the bucket again.
let service;
let planEtag;
let checkedAtMs = 0;

const logError = (event, error) =>
  console.error(
    JSON.stringify({ time: new Date().toISOString(), level: 'error', event, message: error.message }),
  );

async function loadPlan(env) {
  const file = await env.BUCKET.get('plan.json', planEtag ? { onlyIf: { etagDoesNotMatch: planEtag } } : {});
  if (!file) throw new Error('The bucket has no plan.json.');
  if (!file.body) return;
  const plan = await file.text();
  if (service) {
    // Noted first, so that a broken plan is read once.
    planEtag = file.etag;
    service.setPlan(plan);
    return;
  }
  service = createService({
    plan,
    origins: env.ORIGINS ? env.ORIGINS.split(',') : undefined,
    // Until the secret is set, nobody can read the metrics.
    metricsToken: env.METRICS_TOKEN || crypto.randomUUID(),
    sink: (record) => env.REPORTS.send(record),
    // sign: (server, path) => (server.cdn === 'alpha' ? tokenFor(path, env.ALPHA_KEY) : undefined),
  });
  planEtag = file.etag;
}

async function refresh(env) {
  checkedAtMs = Date.now();
  // The drains are read first, so that a new isolate never answers without them.
  const drained = await env.BUCKET.get('drained.txt')
    .then((file) => file?.text() ?? '')
    .catch((error) => logError('drain-refused', error));
  await loadPlan(env).catch((error) => logError('plan-refused', error));
  if (drained !== undefined) service?.setDrained(drained);
}

function areaOf({ country, regionCode } = {}) {
  if (!country || NO_COUNTRY.has(country)) return '*';
  return regionCode ? `${country}-${regionCode}` : country;
}

export default {
  async fetch(request, env, context) {
    if (!service) await refresh(env);
    else if (Date.now() - checkedAtMs >= 1000 * (env.REFRESH_SECONDS ?? 30)) context.waitUntil(refresh(env));
    if (!service) {
      const body = {
        error: 'no-plan',
        message: 'The bucket has no usable plan.json. The log has the cause.',
      };
      return Response.json(body, { status: 503, headers: { 'cache-control': 'no-store' } });
    }
    // Cloudflare sets both of these itself, whatever the viewer sends.
    const address = request.headers.get('cf-connecting-ip') ?? undefined;
    return service.fetch(request, { address, area: areaOf(request.cf) });
  },

  /** Writes each batch of reports as one NDJSON file, which `multihome learn` reads. */
  async queue(batch, env) {
    const [{ id, timestamp }] = batch.messages;
    const lines = batch.messages.map(({ body }) => `${JSON.stringify(body)}\n`);
    await env.BUCKET.put(`reports/${timestamp.toISOString().slice(0, 10)}/${id}.ndjson`, lines.join(''));
  },
};
