import { once } from 'node:events';
import { appendFileSync, mkdtempSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { request } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { SOURCE_CLI, startServer } from '../../../../bench/service/process.js';
import { testGeoip } from '../../../server/src/testing/geoip.js';
import { testPlan, testReport } from '../../../server/src/testing/plan.js';
import { run } from '../index.js';
import { readReports } from './read-reports.js';
import { ReportLog } from './report-log.js';

function folderWith(files) {
  const folder = mkdtempSync(join(tmpdir(), 'multihome-serve-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const at = (name) => join(folder, name);
  for (const [name, content] of Object.entries({ 'plan.json': JSON.stringify(testPlan()), ...files })) {
    writeFileSync(at(name), content);
  }
  const serve = async (...flags) => {
    const server = await startServer([...SOURCE_CLI, 'serve', '--port', '0', ...flags], folder);
    onTestFinished(() => server.stop('SIGKILL'));
    return server;
  };
  /** In one step, or the service could see the file empty and log a second refusal at any later time. */
  const replace = (name, content) => {
    writeFileSync(at('draft'), content);
    renameSync(at('draft'), at(name));
  };
  return { at, serve, replace };
}

const poll = (read) => expect.poll(read, { timeout: 40_000 });
const post = ({ url }, value) => fetch(`${url}report`, { method: 'POST', body: JSON.stringify(value) });

test('it follows its files as they change, and finishes its work at SIGTERM', async () => {
  const { at, serve, replace } = folderWith({
    'geo.mmdb': testGeoip({ '192.0.2.0/24': 'NA/US/CA', '2001:db8::/32': 'EU/DE' }),
    'hooks.mjs': `import { writeFileSync } from 'node:fs';
      const held = [];
      export const sign = ({ cdn }, path, { address }) => cdn + '=' + address;
      export const sink = (record) => held.push(record);
      export const close = () => writeFileSync('held.json', JSON.stringify(held));`,
  });
  const server = await serve(
    ...'--geoip geo.mmdb --trust-proxy 127.0.0.1 --drain-file drained.txt --hooks hooks.mjs --reports log.ndjson'.split(
      ' ',
    ),
  );
  const first = async (address = '192.0.2.9') => {
    const response = await fetch(`${server.url}manifest?object=a`, {
      headers: { 'x-forwarded-for': address },
    });
    return (await response.json()).servers[0];
  };
  const events = () => server.log.map(({ event }) => event);
  expect(server.url).toMatch(/^http:\/\/127\.0\.0\.1:/);
  expect(await first()).toMatchObject({ id: 'a-west', query: 'alpha=192.0.2.9' });
  expect(await first('2001:db8::1')).toMatchObject({ id: 'b' });
  expect(await first('198.51.100.1')).toMatchObject({ id: 'g' });

  const [odd] = await once(request(server.url, { path: '/redirect/%2e%2e/a' }).end(), 'response');
  expect(JSON.parse(Buffer.concat(await odd.toArray()))).toMatchObject({ error: 'request-invalid' });

  replace('plan.json', '{"version": 1, "cl');
  replace('geo.mmdb', 'broken');
  replace('drained.txt', 'alpha\n');
  await poll(events).toEqual(expect.arrayContaining(['plan-refused', 'geoip-refused', 'drain-changed']));
  expect(await first()).toMatchObject({ id: 'b' });
  replace('plan.json', JSON.stringify(testPlan()).replaceAll('"route":1', '"route":0'));
  await poll(first).toMatchObject({ id: 'g' });

  expect((await post(server, testReport('alpha'))).status).toBe(204);
  renameSync(at('log.ndjson'), at('log.1.ndjson'));
  const seen = server.log.length;
  server.signal('SIGHUP');
  await poll(() => events().slice(seen)).toContain('geoip-refused');

  const slow = request(`${server.url}report`, { method: 'POST', headers: { expect: '100-continue' } });
  await once(slow, 'continue');
  const exit = server.stop();
  await poll(() =>
    fetch(`${server.url}healthz`).then(
      () => 'open',
      () => 'closed',
    ),
  ).toBe('closed');
  const [response] = await once(slow.end(JSON.stringify(testReport('beta'))), 'response');
  expect([response.statusCode, await exit]).toEqual([204, 0]);
  const read = (name) => JSON.parse(readFileSync(at(name), 'utf8'));
  expect(read('held.json')).toMatchObject([testReport('alpha'), testReport('beta')]);
  expect([read('log.1.ndjson'), read('log.ndjson')]).toEqual(read('held.json'));
});

test('after kill -9 in mid-write, the log has every report that got 204, and goes on growing', async () => {
  const { at, serve } = folderWith({});
  const server = await serve('--report-rate', '1000000');
  const promised = [];
  let next = 0;
  const sender = async () => {
    while (next < 5000) {
      const periodMs = next++;
      const response = await post(server, { ...testReport('alpha'), periodMs }).catch(() => undefined);
      if (response?.status !== 204) return;
      if (promised.push(periodMs) === 150) server.signal('SIGKILL');
    }
  };
  await Promise.all(Array.from({ length: 20 }, sender));
  expect(await server.stop('SIGKILL')).toBe(null);
  // A kill seldom lands inside one write, so the tear is made certain, and put inside a character.
  appendFileSync(at('reports.ndjson'), Buffer.from('{"version":1,"area":"Ö').subarray(0, -1));

  const again = await serve();
  expect((await post(again, { ...testReport('alpha'), periodMs: 9999 })).status).toBe(204);
  const stored = [];
  const summary = await readReports(
    at('reports.ndjson'),
    ({ periodMs }) => stored.push(periodMs),
    () => {},
  );
  expect(promised.length).toBeGreaterThanOrEqual(150);
  expect(stored).toEqual(expect.arrayContaining([...promised, 9999]));
  expect(summary.skipped).toBe(1);
});

test('a log that cannot be written refuses reports, and works again when it can', async () => {
  const { at } = folderWith({ blocked: '' });
  const log = new ReportLog(at('blocked/log.ndjson'), () => {});
  await expect(log.append(1)).rejects.toThrow('Cannot write');
  rmSync(at('blocked'));
  await Promise.all([log.append(2), log.append(3), log.close()]);
  expect(readFileSync(at('blocked/log.ndjson'), 'utf8')).toBe('2\n3\n');
});

test.each([
  ['--port 70000', 'from 0 to 65535'],
  ['--plan @empty.mjs', 'empty.mjs: The plan is not JSON'],
  ['--geoip @plan.json', 'not a MaxMind-format database'],
  ['--trust-proxy everyone', '"everyone" is not an IP address'],
  ['--hooks @empty.mjs', 'neither "sign" nor "sink"'],
  ['--reports @plan.json', 'uses it for something else'],
])('serve %s does not start', async (flags, cause) => {
  const { at } = folderWith({ 'empty.mjs': 'export {};' });
  let text = '';
  const stream = { write: (more) => (text += more) };
  const args = `serve --port 0 --plan @plan.json ${flags}`
    .split(' ')
    .map((arg) => arg.replace(/^@(.*)/, (_, name) => at(name)));
  expect(await run(args, { stdout: stream, stderr: stream })).toBe(1);
  expect(text).toContain(cause);
});
