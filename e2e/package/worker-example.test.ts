import { readFileSync } from 'node:fs';
import { parseReportRecord } from '@multihome/manifest';
import { Miniflare } from 'miniflare';
import { expect, onTestFinished, test } from 'vitest';
import { testPlan, testReport } from '../../packages/server/src/testing/plan.js';
import { bundleWorker } from '../../packages/server/src/testing/workerd.js';
import { copyExample } from './project.js';

test('the Worker example serves from its bucket and stores reports there', async () => {
  const folder = copyExample('worker');
  const config = JSON.parse(readFileSync(`${folder}/wrangler.json`, 'utf8'));
  const [[{ binding: bucketName }], [producer], [consumer]] = [
    config.r2_buckets,
    config.queues.producers,
    config.queues.consumers,
  ];
  const miniflare = new Miniflare({
    modules: true,
    script: await bundleWorker(`${folder}/${config.main}`),
    cf: false,
    compatibilityDate: config.compatibility_date,
    bindings: { ...config.vars, REFRESH_SECONDS: 0 },
    r2Buckets: [bucketName],
    queueProducers: { [producer.binding]: producer.queue },
    queueConsumers: { [consumer.queue]: { maxBatchTimeout: 0 } },
    handleRuntimeStdio: (...streams) =>
      streams.forEach((stream) => stream.on('data', (chunk) => (log += chunk))),
  });
  let log = '';
  onTestFinished(() => miniflare.dispose());
  const bucket = await miniflare.getR2Bucket(bucketName);
  const ask = (path, cf, init) => miniflare.dispatchFetch(`http://localhost${path}`, { cf, ...init });
  const california = { country: 'US', regionCode: 'CA' };
  const first = async () => (await (await ask('/manifest?object=a', california)).json()).servers[0].id;

  expect((await ask('/healthz')).status).toBe(503);
  await bucket.put('plan.json', JSON.stringify(testPlan()));
  expect(await first()).toBe('a-west');
  expect((await ask('/manifest?object=movies/a', { country: 'CN' })).status).toBe(451);
  expect((await ask('/metrics')).status).toBe(401);

  await bucket.put('plan.json', '{');
  await bucket.put('drained.txt', 'alpha\n');
  await expect.poll(first).toBe('b');
  await expect.poll(() => log).toContain('cut short');
  const plan = testPlan();
  plan.defaults.areas.US.route = 0;
  await bucket.put('plan.json', JSON.stringify(plan));
  await expect.poll(first).toBe('g');

  const body = JSON.stringify(testReport('beta'));
  expect((await ask('/report', california, { method: 'POST', body })).status).toBe(204);
  const stored = async () => (await bucket.list({ prefix: 'reports/' })).objects;
  await expect.poll(stored).toHaveLength(1);
  const line = await (await bucket.get((await stored())[0].key)).text();
  expect(parseReportRecord(JSON.parse(line))).toMatchObject({ ...testReport('beta'), area: 'US-CA' });
});
