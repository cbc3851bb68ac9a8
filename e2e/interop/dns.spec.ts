import { execFileSync } from 'node:child_process';
import { appendFileSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, test } from '@playwright/test';
import { BUILT_CLI, runCli } from '../../bench/service/process.js';
import { testGeoip } from '../../packages/server/src/testing/geoip.js';
import { testPlan } from '../../packages/server/src/testing/plan.js';
import { type Daemon, freePort, startDaemon } from '@multihome/fixtures/daemon.js';
import { installPackages } from '@multihome/fixtures/debian.js';

const NAME = 'video.cdn.example.com';
/** Ranges that are reserved for documentation. They go in a query's client subnet; nothing is sent to them. */
const PLACES = {
  '192.0.2.0/26': 'NA/US/NY',
  '192.0.2.64/26': 'NA/US/CA',
  '198.51.100.0/25': 'EU/DE',
  '198.51.100.128/25': 'EU/FR',
  '203.0.113.0/25': 'AS/JP',
  '2001:db8::/32': 'EU/DE',
};

let folder: string;
let gdnsd: Daemon | undefined;

test.beforeAll(() => installPackages('gdnsd', 'bind9-dnsutils'));
test.beforeEach(() => void (folder = mkdtempSync(join(tmpdir(), 'multihome-dns-'))));
test.afterEach(async () => {
  await gdnsd?.kill();
  rmSync(folder, { recursive: true });
});

/** Exports the plan, starts gdnsd on it, and returns a function that asks it on a viewer's behalf. */
async function exportAndStart(plan: object, flags: string[], files: Record<string, string> = {}) {
  const inputs = { 'plan.json': JSON.stringify(plan), 'geo.mmdb': testGeoip(PLACES), ...files };
  for (const [name, content] of Object.entries(inputs)) writeFileSync(join(folder, name), content);
  await runCli(
    BUILT_CLI,
    ['dns', '--name', NAME, '--nameserver', 'ns1.example.com,ns2.example.com', ...flags],
    folder,
  );
  const port = await freePort();
  const options = `listen => "127.0.0.1:${port}", run_dir => "${folder}/run", state_dir => "${folder}/state"`;
  appendFileSync(join(folder, 'gdnsd/config'), `options => { ${options} }\n`);
  gdnsd = await startDaemon('gdnsd', ['-c', join(folder, 'gdnsd'), '-S', 'start'], port);
  return (viewer: string, times = 1) => {
    const args = [
      '@127.0.0.1',
      '-p',
      String(port),
      '+short',
      `+subnet=${viewer}`,
      ...Array(times).fill(NAME),
    ];
    return execFileSync('dig', args, { encoding: 'utf8' }).trim();
  };
}

test("gdnsd answers with each area's CDN", async () => {
  const dig = await exportAndStart(testPlan(), ['--geoip', 'geo.mmdb']);
  expect(dig('192.0.2.1'), 'US').toBe('a.example.');
  expect(dig('192.0.2.65'), 'US-CA').toBe('west.a.example.');
  expect(dig('198.51.100.1'), 'DE').toBe('b.example.');
  expect(dig('2001:db8::1'), 'DE by IPv6').toBe('b.example.');
  expect(dig('203.0.113.1'), 'an area that the plan does not name').toBe('g.example.');
  expect(dig('203.0.113.200'), 'an unknown area').toBe('g.example.');

  const split = dig('198.51.100.129', 500).split('\n');
  expect(new Set(split)).toEqual(new Set(['eu.a.example.', 'g.example.']));
  // 0.1 is nearly five standard deviations.
  expect(Math.abs(split.filter((host) => host === 'g.example.').length / 500 - 0.3)).toBeLessThan(0.1);
});

test("the publisher's own areas, a server without a name and a drained CDN", async () => {
  const plan = testPlan();
  plan.defaults.areas['CAMPUS "1"'] = plan.defaults.areas.DE!;
  plan.cdns[1]!.servers[0]!.baseUrl = 'http://127.0.0.2/';
  const dig = await exportAndStart(plan, ['--networks', 'nets.json', '--drain-file', 'drained.txt'], {
    'nets.json': JSON.stringify({ 'campus "1"': ['192.0.2.0/25'], US: ['192.0.2.128/25'] }),
    'drained.txt': 'gamma',
  });
  expect(dig('192.0.2.1')).toBe('127.0.0.2');
  expect(dig('192.0.2.129')).toBe('a.example.');
  expect(dig('203.0.113.1')).toBe('a.example.');
});

test('a plan that names every two-letter code still loads', async () => {
  const plan = testPlan();
  const letters = 'ABCDEFGHIJKLMNOPQRSTUVWXYZ'.split('');
  for (const code of letters.flatMap((first) => letters.map((second) => first + second))) {
    plan.defaults.areas[code] ??= plan.defaults.areas.DE!;
  }
  expect((await exportAndStart(plan, ['--geoip', 'geo.mmdb']))('203.0.113.1')).toBe('b.example.');
});
