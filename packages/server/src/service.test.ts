import { describe, expect, test, vi } from 'vitest';
import { groupOf, parseAddress } from './address.js';
import { createService } from './service.js';
import { testPlan, testReport } from './testing/plan.js';

/** Addresses that fall in different groups. */
const SENDERS = [
  ...new Map(
    Array.from({ length: 250 }, (_, host) => `198.51.${host}.7`).map((text) => [
      groupOf(parseAddress(text)),
      text,
    ]),
  ).values(),
];

function setUp(options = {}) {
  const clock = { ms: 1.8e12 };
  const log = [];
  const service = createService({
    plan: testPlan(),
    now: () => clock.ms,
    log: (entry) => log.push(entry),
    ...options,
  });
  const get = async (path, connection, headers) =>
    service.fetch(new Request(`http://localhost${path}`, { headers }), connection);
  const report = (address, value, area = 'US') =>
    service.fetch(new Request('http://localhost/report', { method: 'POST', body: JSON.stringify(value) }), {
      address,
      area,
    });
  const vote = async (senders, shortMs) => {
    for (const address of senders) await report(address, testReport('alpha', shortMs));
  };
  /** The share of viewers who are sent to alpha. */
  const alphaShare = async (area = 'US', path = '/manifest?object=a', viewers = 200) => {
    let count = 0;
    for (let viewer = 0; viewer < viewers; viewer++) {
      const json = await (await get(path, { area, address: `2001:db8:${viewer}::1` })).json();
      if ((json.servers?.[0].cdn ?? json['PATHWAY-PRIORITY'][0]) === 'alpha') count++;
    }
    return count / viewers;
  };
  const changes = () => log.filter(({ event }) => event.startsWith('cdn-'));
  return { service, clock, log, get, report, vote, alphaShare, changes };
}

describe('demotion', () => {
  test('one sender can neither demote a CDN nor keep it demoted', async () => {
    const { vote, clock, changes, alphaShare } = setUp({ reportsPerMinute: 1e6 });
    await vote(Array(100).fill(SENDERS[0]), 9000);
    await vote(
      Array.from({ length: 100 }, (_, subnet) => `2001:db8:1:${subnet}::1`),
      9000,
    );
    expect(changes()).toEqual([]);
    await vote(SENDERS.slice(1, 6), 9000);
    expect(await alphaShare()).toBe(0);
    clock.ms += 200_000;
    await vote(Array(100).fill(SENDERS[0]), 9000);
    await vote(SENDERS.slice(1, 6), 0);
    expect(await alphaShare()).toBe(1);
  });

  test('a few failures among many viewers, or spread over hours, change nothing', async () => {
    const { vote, clock, changes } = setUp();
    await vote(SENDERS.slice(10, 60), 0);
    await vote(SENDERS.slice(0, 10), 9000);
    for (const sender of SENDERS.slice(0, 20)) {
      clock.ms += 600_000;
      await vote([sender], 9000);
    }
    expect(changes()).toEqual([]);
  });

  test('after the hold a few active clients try the CDN, and their reports restore it', async () => {
    const { vote, clock, alphaShare } = setUp();
    await vote(SENDERS.slice(0, 5), 9000);
    await vote(SENDERS.slice(5, 10), 0);
    expect(await alphaShare()).toBe(0);
    clock.ms += 130_000;
    expect(await alphaShare()).toSatisfy((share) => share > 0.01 && share < 0.1);
    expect(await alphaShare('US', '/steering?object=a')).toBe(0);
    await vote(SENDERS.slice(5, 10), 0);
    expect(await alphaShare()).toBe(1);
  });

  test('a CDN that keeps relapsing is held for longer each time', async () => {
    const { vote, clock, changes } = setUp();
    for (let round = 0; round < 120; round++) {
      clock.ms += 30_000;
      await vote(SENDERS.slice(0, 6), round % 2 ? 0 : 9000);
    }
    const holds = changes().flatMap(({ holdMs }) => holdMs / 60_000 || []);
    expect(holds).toEqual([1, 2, 4, 8, 16, 16, 16]);
  });

  test('a share of failures that hovers at the threshold changes the ranking once', async () => {
    const { vote, clock, changes } = setUp();
    for (let round = 0; round < 40; round++) {
      clock.ms += 30_000;
      const failing = round % 2 ? 7 : 9;
      await vote(SENDERS.slice(failing, 20), 0);
      await vote(SENDERS.slice(0, failing), 9000);
    }
    expect(changes().map(({ event }) => event)).toEqual(['cdn-demoted']);
  });

  test('a demotion outlasts a new plan, and lapses if nobody confirms it', async () => {
    const { vote, clock, service, alphaShare } = setUp();
    await vote(SENDERS.slice(0, 5), 9000);
    service.setPlan(testPlan());
    expect(await alphaShare()).toBe(0);
    clock.ms += 600_000;
    expect(await alphaShare()).toBe(1);
  });
});

test("a split keeps its weights, whether or not viewers' addresses are known", async () => {
  const { alphaShare, get } = setUp();
  const share = await alphaShare('FR', undefined, 1000);
  expect(share).toBeCloseTo(0.7, 1);
  expect(await alphaShare('FR', undefined, 1000)).toBe(share);
  const hosts = new Set();
  for (let viewer = 0; viewer < 100; viewer++) {
    hosts.add((await get('/redirect/a', { area: 'FR', address: '10.0.0.1' })).headers.get('location'));
  }
  expect(hosts.size).toBe(2);
});

test.each([
  ['an untrusted peer', '192.0.2.1', '198.51.100.7', '192.0.2.1'],
  ['a trusted proxy', '::ffff:10.0.0.1', '198.51.100.7:4711', '198.51.100.7'],
  ['a viewer who forges the start', '10.0.0.1', '203.0.113.9, 198.51.100.7, 10.0.0.2', '198.51.100.7'],
  ['an IPv6 proxy', 'fd00::1', '[2001:DB8::7]:443', '2001:db8::7'],
  ['a hop that is no address', '10.0.0.1', '203.0.113.9, unknown', undefined],
])('the address behind %s', async (_, address, forwarded, expected) => {
  const locate = vi.fn();
  const { get } = setUp({ locate, trustedProxies: ['10.0.0.0/8', 'fd00::/8'] });
  expect((await get('/manifest?object=a', { address }, { 'x-forwarded-for': forwarded })).status).toBe(200);
  expect(locate.mock.calls[0]?.[0]).toBe(expected);
});

test('a drain that names a CDN outside the plan is logged, and applies once a plan has it', async () => {
  const { service, log, get } = setUp();
  service.setDrained(['delta', 'alpha']);
  expect(log).toContainEqual(
    expect.objectContaining({ level: 'warn', message: expect.stringContaining('drain delta:') }),
  );
  service.setPlan(JSON.stringify(testPlan()).replaceAll('gamma', 'Delta'));
  expect((await (await get('/steering?object=a')).json())['PATHWAY-PRIORITY']).toEqual(['beta']);
});

describe('steering a player that is starting', () => {
  /** Follows the reload URIs, as a player with these throughputs would. */
  async function answers(path, area, pathway, throughputs, drained = []) {
    const { get, service } = setUp();
    service.setDrained(drained);
    const seen = [];
    for (const throughput of throughputs) {
      const response = await get(`${path}&_HLS_pathway=${pathway}&_HLS_throughput=${throughput}`, { area });
      const json = await response.json();
      seen.push(`${json['PATHWAY-PRIORITY']} ${json.TTL}`);
      path = json['RELOAD-URI'].replace('http://localhost', '');
    }
    return seen;
  }
  const FIRST = '/steering?object=a&starting=0';
  const PLANNED = 'alpha,beta,gamma 60';

  test('it stays on its pathway until it has measured a segment, and for 7 s at most', async () => {
    const held = [1, 2, 4].map((seconds) => `gamma,alpha,beta ${seconds}`);
    expect(await answers(FIRST, 'US', 'gamma', [5, 9, 9])).toEqual([held[0], PLANNED, PLANNED]);
    expect(await answers(FIRST, 'US', '%22gamma%22', [5, 5, 5, 5])).toEqual([...held, PLANNED]);
    expect(await answers(FIRST, 'US', 'gamma', [5, 9], ['gamma'])).toEqual([held[0], 'alpha,beta 60']);
  });

  test('it is not held where it should be anyway, on a CDN that the rules exclude, or unasked', async () => {
    expect(await answers(FIRST, 'US', 'alpha', [5])).toEqual([PLANNED]);
    expect(await answers(FIRST.replace('=a', '=sport/a'), 'US', 'beta', [5])).toEqual(['alpha,gamma 60']);
    expect(await answers('/steering?object=a', 'US', 'gamma', [5])).toEqual([PLANNED]);
  });
});

test('metric labels do not grow with what requests say', async () => {
  const { get, report } = setUp();
  const series = async (round) => {
    for (let index = 0; index < 100; index++) {
      const name = `n${round}x${index}`;
      await get(`/${name}`);
      await get(`/manifest?object=${name}&profile=${name}`, { area: `US-${name}` });
      await report(SENDERS[index], testReport(index % 2 ? name : 'alpha'), name);
    }
    await get('/metrics');
    return (await (await get('/metrics')).text()).replace(/ [\d.]+$/gm, '');
  };
  expect(await series(1)).toBe(await series(2));
});

test('a sink that hangs holds a bounded number of reports for a bounded time', async () => {
  vi.useFakeTimers();
  try {
    const sink = vi.fn(() => new Promise(() => {}));
    const { report, log, service } = setUp({ sink, reportsPerMinute: 1e6 });
    const answers = Array.from({ length: 2100 }, () => report(SENDERS[0], testReport('alpha')));
    expect((await answers.at(-1)).status).toBe(503);
    expect(sink).toHaveBeenCalledTimes(2000);
    const flushed = service.flush();
    await vi.advanceTimersByTimeAsync(5000);
    await flushed;
    expect((await answers[0]).status).toBe(503);
    expect(log.filter(({ event }) => event === 'sink-failed')).toHaveLength(1);
  } finally {
    vi.useRealTimers();
  }
});

test.each([
  [{ ttlSeconds: 0.5 }, 'ttlSeconds must be a whole number'],
  [{ areaHeader: 'X Area' }, 'areaHeader'],
  [{ trustedProxies: ['10.0.0.0/33'] }, '10.0.0.0/33'],
  [{ origins: ['site.example'] }, 'origins[0]'],
  [{ sink: 'reports.ndjson' }, 'sink must be a function'],
  [{ plan: '{}' }, 'version'],
])('%j is refused', (options, cause) => {
  expect(() => setUp(options)).toThrow(cause);
});

describe('loading a plan in slices', () => {
  const withRoute = (route, objects = 0) => {
    const plan = testPlan();
    plan.defaults.areas.US.route = route;
    plan.exceptions[0].objects = Array.from({ length: objects }, (_, index) => `title/${index}.m3u8`);
    return JSON.stringify(plan);
  };

  test('the old plan answers meanwhile, and stays if the new one is broken', async () => {
    const { service, get } = setUp();
    const first = async () => (await (await get('/manifest?object=a', { area: 'US' })).json()).servers[0].cdn;
    await expect(service.loadPlan(withRoute(0).slice(0, -3))).rejects.toThrow('cut short');
    await expect(service.loadPlan(withRoute(9))).rejects.toThrow('defaults.areas.US.route');
    const loading = service.loadPlan(`\uFEFF${withRoute(0, 100_000)}`);
    await new Promise((resolve) => setTimeout(resolve));
    expect(await first()).toBe('alpha');
    await loading;
    expect(await first()).toBe('gamma');
    await Promise.all([service.loadPlan(withRoute(1, 100_000)), service.loadPlan(withRoute(2))]);
    expect(await first()).toBe('beta');
  });
});
