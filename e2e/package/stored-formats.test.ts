// Users hold files like those in samples/v1. Never edit one to make a test pass: add a sample instead.
import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { STREAM, expectToPlayPast, newPage, serve } from './browser.js';
import { readText } from './package-json.js';
import { installed, multihome, newProject } from './project.js';

const SAMPLES = join(import.meta.dirname, 'samples/v1');
const sample = (name) => JSON.parse(readText(SAMPLES, name));
const packed = (entry) => import(pathToFileURL(installed(`dist/${entry}.js`)).href);

function copyOfSamples() {
  const folder = newProject();
  cpSync(SAMPLES, folder, { recursive: true });
  return folder;
}

test('the price list, demand, performance and rules give the same bill', async () => {
  const result = JSON.parse(await multihome(copyOfSamples(), 'optimize', '--rules', 'rules.json', '--json'));
  expect(Object.fromEntries(result.bill.cdns.map(({ id, cost }) => [id, cost]))).toEqual({
    // 2,000 GB over two tiers and 200,000 requests, less both allowances.
    alpha: expect.closeTo(1000 * 0.1 + 1000 * 0.05 - 100 * 0.1 + 15 * 0.01, 6),
    // The commitment, and 500 GB over it.
    beta: expect.closeTo(50 + 500 * 0.08, 6),
    // The smaller subscription, raised to the minimum spend.
    gamma: expect.closeTo(30, 6),
  });
  expect(result).toMatchObject({ currency: 'USD', demand: { unlicensed: { rows: 1, gb: 10 } } });
  expect(result.bill.belowTargetGB).toBe(0);
});

test('the plan routes as it did', async () => {
  const router = (await packed('manifest')).openPlan(readText(SAMPLES, 'plan.json'));
  const order = (object, area, profile?) =>
    router.rankings({ object, area, profile }).map(({ cdns, weight }) => `${weight}: ${cdns.join(' ')}`);
  expect(order('new.m3u8', 'US-CA')).toEqual(['1: beta alpha gamma']);
  expect(order('new.m3u8', 'DE')).toEqual(['0.25: alpha beta gamma', '0.75: beta alpha gamma']);
  expect(order('locked.m3u8', 'US')).toEqual(['1: gamma alpha']);
  expect(order('locked.m3u8', 'US', 'sd')).toEqual(['1: alpha gamma']);
  expect(() => order('movies/a.m3u8', 'CN')).toThrow('not licensed');
  expect(router.manifest({ object: 'new.m3u8', area: 'FR' }).servers[0]).toEqual({
    id: 'a1',
    cdn: 'alpha',
    priority: 0,
    baseUrl: 'https://a1.example/vod/',
    query: 'k=a%2Fb',
  });
});

test('the manifest keeps every field that it knows', async () => {
  const { addedLater: _, ...known } = sample('manifest.json');
  expect((await packed('manifest')).parseManifest(sample('manifest.json'))).toMatchObject(known);
});

test("the service takes an old player's report, and the drain file", async () => {
  const records = [];
  const { createService } = await packed('server');
  const service = createService({
    plan: sample('plan.json'),
    sink: (record) => records.push(record),
    log() {},
  });
  const ask = (path, init?) => service.fetch(new Request(`http://localhost${path}`, init), { area: 'US' });
  expect((await ask('/report', { method: 'POST', body: readText(SAMPLES, 'report.json') })).status).toBe(204);
  expect(records).toMatchObject([sample('report.json')]);

  service.setDrained(readText(SAMPLES, 'drained.txt'));
  const { servers } = await (await ask('/manifest?object=new.m3u8')).json();
  expect(servers.map(({ id }) => id)).toEqual(['a1', 'a2', 'gamma-1']);
});

test('the report log still teaches', async () => {
  const folder = copyOfSamples();
  expect(await multihome(folder, 'learn', 'reports.ndjson')).toContain('Read 3 reports');
  const learnt = (row) => Number(readText(folder, 'performance.csv').split(row)[1].split(/[,\n]/)[0]);
  expect(learnt('alpha,US,hd,')).toBeLessThan(0.992);
  expect(learnt('beta,DE,*,')).toBeGreaterThan(0.95);
});

test('the networks file maps to DNS', async () => {
  const folder = copyOfSamples();
  await multihome(folder, 'optimize');
  const flags = '--name video.cdn.example.com --nameserver ns1.example.com --networks networks.json';
  await multihome(folder, 'dns', ...flags.split(' '));
  expect(readText(folder, 'gdnsd/multihome-plugins')).toContain('10.1.0.0/16');
});

// A record that the player cannot read is dropped at its next save, so one that survives has been opened.
test("the browser's record is read, and written back in the same form", async () => {
  const { value, ...place } = sample('browser-storage.json');
  const [[, entry]] = Object.entries<any>(value);
  const cdn = await serve({ root: STREAM });
  const html = '<video muted autoplay></video><script src="multihome.min.js"></script>';
  const site = await serve({ root: installed('dist'), files: { 'index.html': html } });
  const page = await newPage();
  await page.goto(`${site.url}index.html`);
  await page.evaluate(`void (Date.now = () => ${entry.atMs + 60_000})`);
  const stored = (value?) =>
    page.evaluate(
      ({ database, store, key, value }) =>
        new Promise((resolve) => {
          const open = indexedDB.open(database, 1);
          open.onupgradeneeded = () => open.result.createObjectStore(store);
          open.onsuccess = () => {
            const records = open.result.transaction(store, 'readwrite').objectStore(store);
            if (value) records.put(value, key);
            records.get(key).onsuccess = (event: any) => resolve(event.target.result);
            open.result.close();
          };
        }),
      { ...place, value },
    );
  await stored({ ...value, 'https://unreadable.example': { atMs: 'never' } });

  await page.evaluate(
    `void Multihome.createPlayer(document.querySelector('video'), { sources: ['${cdn.url}main.m3u8'] })`,
  );
  await expectToPlayPast(page, 0);
  await expect.poll(stored).toEqual({
    ...value,
    [new URL(cdn.url).origin]: { atMs: entry.atMs + 60_000, bytesPerMs: expect.any(Number), down: false },
  });
});
