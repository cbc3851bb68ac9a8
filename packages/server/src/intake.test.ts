import { describe, expect, test } from 'vitest';
import { Learner } from './learning/learner.js';
import { harness, NETWORKS } from './testing/harness.js';
import { testReport } from './testing/plan.js';

function setUp(options) {
  const clock = { ms: 1.8e12 };
  const records = [];
  const tools = harness(clock, { sink: (record) => records.push(record), ...options });
  const reportPath = async (area) =>
    (await (await tools.get('/manifest?object=a', { area })).json()).reportUrl?.replace(
      'http://localhost',
      '',
    );
  return { ...tools, clock, records, reportPath };
}

test.each([30_000, 3e10])(
  'a report over %d ms counts for no more than that time allows',
  async (periodMs) => {
    const { post, get, records } = setUp();
    const cdns = ['alpha', 'beta'].map((cdn) => ({ cdn, bytes: 1e13, errors: 1e6, shortMs: 3e10 }));
    await post(
      '/report?weight=1000',
      { version: 1, periodMs, startMs: 3e10, freezes: 1e6, frozenMs: 3e10, cdns },
      {},
    );
    const seconds = Math.min(120, periodMs / 1000);
    expect(records[0]).toMatchObject({ startMs: 120_000, freezes: 10 * seconds, frozenMs: 1000 * seconds });
    const metrics = await (await get('/metrics')).text();
    expect(metrics).toContain(`cdn_bytes_total{cdn="alpha"} ${(seconds * 1e9) / 8 / 2}\n`);
    expect(metrics).toContain(`cdn_short_seconds_total{cdn="alpha"} ${seconds}\n`);
  },
);

describe('sampling', () => {
  test('a busy area reports its share, a quiet one all, and trouble is still heard', async () => {
    const { clock, reportPath, post, changes } = setUp({ reportShare: 0.05 });
    for (let viewer = 0; viewer < 2000; viewer++) await reportPath('US');
    clock.ms += 60_000;
    const paths = [];
    for (let viewer = 0; viewer < 2000; viewer++) paths.push(await reportPath('US'));
    const sampled = paths.filter(Boolean);
    expect(new Set(sampled)).toEqual(new Set(['/report?weight=20']));
    expect(sampled.length).toSatisfy((count) => count > 50 && count < 160);
    for (let viewer = 0; viewer < 100; viewer++) expect(await reportPath('DE')).toBe('/report');
    for (const address of NETWORKS.slice(0, 5))
      await post(sampled[0], testReport('alpha', 9000), { address });
    expect(changes()).toEqual(['demoted alpha US']);
  });

  test('the learner and the metrics weigh a busy bad hour against quiet good ones', async () => {
    const { clock, reportPath, post, get, records } = setUp({ reportShare: 0.2, quorum: 0 });
    let sender = 0;
    for (const [viewers, shortMs] of [...Array(20).fill([100, 0]), [6000, 9000]]) {
      clock.ms += 120_000;
      for (let viewer = 0; viewer < viewers; viewer++) {
        const path = await reportPath('US');
        if (path) await post(path, testReport('alpha', shortMs), { address: NETWORKS[sender++ % 256] });
      }
    }
    const learner = new Learner();
    for (const record of records) learner.add(record);
    expect(records.length).toBeLessThan(4000);
    expect(learner.rows()[0].success).toBeCloseTo(0.24, 1);
    const views = /cdn_views_total.* (\d+)/.exec(await (await get('/metrics')).text())[1];
    expect(views / 8000).toSatisfy((ratio) => Math.abs(ratio - 1) < 0.1);
  });
});

describe('a proxy', () => {
  async function behind(address, forwardedFor, options) {
    const { post, get, log, records } = setUp(options);
    let refusal;
    for (const viewer of NETWORKS.slice(0, 200)) {
      const forwarded = forwardedFor(viewer);
      const response = await post(
        '/report',
        testReport('alpha'),
        { address },
        forwarded && { 'x-forwarded-for': forwarded },
      );
      if (response.status === 429) refusal = (await response.json()).message;
    }
    const errors = log.filter(({ level }) => level === 'error').map(({ message }) => message);
    const pages = `${await (await get('/status')).text()}${await (await get('/metrics')).text()}`;
    return { voices: new Set(records.map(({ group }) => group)).size, refusal, errors, pages };
  }

  test('one that is trusted passes every viewer on', async () => {
    const result = await behind('127.0.0.1', (viewer) => viewer, { trustedProxies: ['127.0.0.1'] });
    expect(result).toMatchObject({ voices: 200, refusal: undefined, errors: [] });
  });

  test.each([
    ['is not trusted', '127.0.0.1', (viewer) => viewer, undefined, '127.0.0.1 forwards for others'],
    [
      'stands before the trusted one',
      '10.0.0.1',
      (viewer) => `${viewer}, 198.51.100.9`,
      ['10.0.0.1'],
      '198.51.100.9 forwards',
    ],
    ['names no viewer', '10.0.0.1', () => undefined, ['10.0.0.1'], 'send X-Forwarded-For'],
  ])(
    'one that %s is named in the log, the refusal, the status and the metrics',
    async (_, address, hops, trustedProxies, cause) => {
      const { refusal, errors, pages } = await behind(address, hops, { trustedProxies });
      expect(errors).toEqual([expect.stringContaining(cause)]);
      expect(refusal).toContain('seems to be a proxy');
      expect(pages).toContain(cause);
      expect(pages).toMatch(/proxy_untrusted_total [1-9]/);
    },
  );
});

test.each(['XX', 'T1', 'zz', '-', 'XX-01', 'EU', 'China'])(
  'strict areas take %s for unknown, on every route',
  async (area) => {
    const { get } = setUp({ strictAreas: true });
    for (const path of ['/manifest?object=movies/a', '/steering?object=movies/a', '/redirect/movies/a']) {
      expect((await get(path, { area })).status).toBe(451);
    }
    expect((await get('/manifest?object=a', { area })).status).toBe(200);
  },
);
