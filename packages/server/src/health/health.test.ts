import { describe, expect, test } from 'vitest';
import { harness, NETWORKS, weakPrimaryPlan } from '../testing/harness.js';
import { testPlan, testReport } from '../testing/plan.js';
import { findFault } from './judge.js';
import { packVote, Votes } from './votes.js';

const fine = (cdn, bytes = 5e6) => ({ cdn, bytes, errors: 0, shortMs: 0 });
const slow = (cdn) => ({ cdn, bytes: 2e6, errors: 0, shortMs: 9000 });
const dead = (cdn) => ({ cdn, bytes: 0, errors: 3, shortMs: 9000 });

function seeded(state) {
  return () => {
    state = (Math.imul(state, 1_664_525) + 1_013_904_223) >>> 0;
    return state / 2 ** 32;
  };
}

function setUp(options) {
  const clock = { ms: 1.8e12 };
  const tools = harness(clock, { reportsPerMinute: 1e6, ...options });
  const random = seeded(1);
  const report = (address, cdns, query = '') =>
    tools.post(`/report${query}`, { ...testReport(''), cdns }, { address });
  /** Ten reports a second, each from any network. `view` gets a draw from 0 up to 1. */
  async function run(seconds, view) {
    for (let count = 0; count < 10 * seconds; count++) {
      clock.ms += 100;
      await report(NETWORKS[Math.floor(random() * NETWORKS.length)], view(random()));
    }
  }
  return { ...tools, clock, report, run };
}

describe('a weak primary with a capped backup', () => {
  const atSuccess = (success) => (draw) => (draw < success ? [fine('cheap')] : [slow('cheap'), fine('dear')]);

  test('it stays while it does as planned', async () => {
    const { run, changes, shares } = setUp({ plan: weakPrimaryPlan() });
    await run(300, atSuccess(0.55));
    expect([changes(), await shares()]).toEqual([[], { cheap: 1 }]);
  });

  test('when it does worse, it loses only as many viewers as the cap has room for', async () => {
    const { run, changes, shares } = setUp({ plan: weakPrimaryPlan() });
    await run(60, atSuccess(0.25));
    expect(changes()).toEqual(['demoted cheap US']);
    expect((await shares()).dear).toBeCloseTo(0.15, 1);
    await run(180, atSuccess(0.55));
    expect([changes().at(-1), await shares()]).toEqual(['restored cheap US', { cheap: 1 }]);
  });

  test('when it fails, it loses them all within seconds, whatever the cap', async () => {
    const { run, shares } = setUp({ plan: weakPrimaryPlan() });
    await run(120, atSuccess(0.55));
    await run(10, () => [dead('cheap'), fine('dear')]);
    expect(await shares()).toEqual({ dear: 1 });
  });

  test('viewers whom a cap turns away go to the next CDN that has room', async () => {
    const plan = testPlan();
    Object.assign(plan.cdns[1], { share: 0.2, maxShare: 0.5 });
    const { run, shares } = setUp({ plan });
    await run(30, (draw) => [draw < 0.4 ? fine('alpha') : slow('alpha')]);
    expect(await shares()).toEqual({ beta: expect.closeTo(0.3, 1), gamma: expect.closeTo(0.7, 1) });
  });
});

describe("viewers' slow lines", () => {
  test.each([
    [
      'each tries a backup, which is no faster',
      (draw) => (draw < 0.7 ? [slow('alpha'), slow('beta')] : [fine('alpha')]),
    ],
    [
      'each only probes a backup',
      (draw) => (draw < 0.7 ? [slow('alpha'), fine('beta', 9000)] : [fine('alpha')]),
    ],
    [
      'each has one CDN, and the other CDN suffers alike',
      (draw) => [(draw < 0.7 ? slow : fine)((draw * 1000) % 1 < 0.7 ? 'alpha' : 'beta')],
    ],
  ])('they demote nobody when %s', async (_, view) => {
    const { run, changes } = setUp();
    await run(60, (draw) => [fine(draw < 0.7 ? 'alpha' : 'beta')]);
    await run(180, view);
    expect(changes()).toEqual([]);
  });

  test('they do not hide a CDN that dies among them', async () => {
    const { run, changes } = setUp();
    await run(120, (draw) => (draw < 0.5 ? [slow('alpha'), slow('beta')] : [fine('alpha')]));
    await run(20, (draw) => [dead('alpha'), (draw < 0.5 ? slow : fine)('beta')]);
    expect(changes()).toEqual(['demoted alpha US']);
  });
});

test('trouble with one profile moves only its viewers, and trouble with none named moves all', async () => {
  const { report, shares } = setUp();
  for (const address of NETWORKS.slice(0, 6)) await report(address, [slow('alpha')], '?profile=UHD');
  const firsts = async () => [await shares('&profile=uhd'), await shares('&profile=sd'), await shares()];
  expect(await firsts()).toEqual([{ beta: 1 }, { alpha: 1 }, { alpha: 1 }]);
  for (const address of NETWORKS.slice(0, 6)) await report(address, [slow('alpha')]);
  expect(await firsts()).toEqual([{ beta: 1 }, { beta: 1 }, { beta: 1 }]);
});

test('the addresses of one network are one voice', async () => {
  const { report, run, changes } = setUp();
  await run(20, () => [fine('alpha')]);
  for (let host = 0; host < 256; host++) await report(`203.0.113.${host}`, [dead('alpha')]);
  expect(changes()).toEqual([]);
});

test('a CDN that is being explored is not held to the target, and only players with a backup try it', async () => {
  const plan = testPlan();
  plan.defaults.areas.US.forecast = { expected: { '*': { alpha: 0.99 } }, explore: { gamma: 0.2 } };
  const { run, changes, shares, get } = setUp({ plan });
  await run(60, (draw) => [(draw < 0.55 ? fine : slow)('gamma')]);
  expect([changes(), (await shares()).gamma]).toEqual([[], expect.closeTo(0.2, 1)]);
  for (let viewer = 0; viewer < 50; viewer++) {
    expect((await get(`/redirect/a?viewer=${viewer}`)).headers.get('location')).toContain('a.example');
  }
});

test('a trial that nobody reports on grows until the demotion lapses', async () => {
  const { report, clock, shares } = setUp();
  for (const address of NETWORKS.slice(0, 5)) await report(address, [dead('alpha')]);
  for (const share of [0.05, 0.1, 0.2, 0.4, 0.8]) {
    clock.ms += share === 0.05 ? 61_000 : 120_000;
    expect((await shares()).alpha).toBeCloseTo(share, 1);
  }
});

test('chance seldom demotes a CDN that does as planned, at any audience and any plan', () => {
  const random = seeded(2);
  let findings = 0;
  for (const planned of [0.01, 0.05, 0.1, 0.25, 0.45, 0.7]) {
    for (const gapMs of [20_000, 5000, 1000, 100]) {
      const votes = new Votes();
      for (let nowMs = 1e9; nowMs < 1e9 + 5000 * gapMs; nowMs += gapMs) {
        const outcome = random() < planned ? 'short' : 'fine';
        votes.set(Math.floor(random() * 256), packVote(nowMs, outcome));
        const backup = { planned: 0.01, counts: new Votes().count(nowMs) };
        if (outcome === 'short' && findFault({ planned, counts: votes.count(nowMs) }, [backup], 5))
          findings++;
      }
    }
  }
  expect(findings).toBe(0);
});
