import { formatPlan, openPlan } from '@multihome/manifest';
import { describe, expect, it } from 'vitest';
import { evaluate, explain, optimize } from './index.js';
import { cdn, market, measured, order, row } from './market.test-helper.js';

describe('problem Q', () => {
  it("prices the paper's Table 3 at $1.49", async () => {
    const demand = [
      [0.01, 30],
      [0.01, 49],
      [0.025, 20],
      [1, 1],
    ].map(([gb, requests], at) => row(`v${at + 1}`, requests, { sizeBytes: gb * 1e9 }));
    const result = await optimize(
      market([cdn('one', 1), cdn('two', 0.1, {}, { per10kRequests: 1000 })], demand),
    );
    expect(result.cost).toBeCloseTo(1.49, 10);
    expect(result.lowerBound).toBeCloseTo(1.49, 8);
    expect(demand.map(({ object }) => order(result.plan, object)[0])).toEqual(['one', 'one', 'one', 'two']);
  });

  it('reaches a tier that no single row would, and bills each baseline as the paper defines it', async () => {
    const tiered = cdn('tiered', 0, {}, { tiers: [{ upToGB: 20, perGB: 2 }, { perGB: 0.1 }] });
    const demand = Array.from({ length: 10 }, (_, at) => row(`v${at}`, 10));
    const performance = [measured('tiered', 0.95), measured('flat', 0.99), measured('poor', 0.5)];
    const result = await optimize(
      market([tiered, cdn('flat', 1), cdn('poor', 0.01)], demand, { performance }),
    );
    expect(result.cost).toBe(48);
    expect(result.baselines).toEqual({
      greedy: 100,
      roundRobin: 93,
      perfOnly: 100,
      costOnly: 1,
      bestSingle: 48,
    });
    expect(result.bill.cdns[0].regions[0]).toMatchObject({ tier: 2, tiers: 2, gb: 100 });
  });

  it('lets two cheap CDNs meet a target that neither meets alone', async () => {
    const performance = [measured('a', 0.7), measured('b', 0.7), measured('dear', 0.99)];
    const inputs = market([cdn('a', 1), cdn('b', 2), cdn('dear', 10)], [row('v', 100)], { performance });
    expect((await optimize(inputs, { target: 0.91 })).cost).toBe(1000);
    const active = await optimize(inputs, { target: 0.91, clients: 'active', strict: true });
    expect(active.cost).toBeCloseTo(100 + 0.3 * 200);
    expect(order(active.plan, 'v')).toEqual(['a', 'b', 'dear']);
  });

  it('falls back from US-CA to US to *, in any case', async () => {
    const regions = [
      { id: 'us', areas: ['us'], tiers: [{ perGB: 1 }] },
      { id: 'rest', areas: ['*'], tiers: [{ perGB: 5 }] },
    ];
    const performance = [measured('A', 0.99, 'Us', 'HD'), measured('a', 0.5)];
    const demand = [row('v', 1, { area: 'us-ca' }), row('v', 10, { area: 'FR' })];
    const { cost, bill } = await optimize(market([cdn('a', 0, { regions })], demand, { performance }));
    expect([cost, bill.belowTargetGB]).toEqual([51, 10]);
  });

  it('uses the best there is below the target, unless strict', async () => {
    const performance = [measured('a', 0.7), measured('b', 0.8)];
    const inputs = market([cdn('a', 1), cdn('b', 2)], [row('v', 5)], { performance });
    const { bill, warnings } = await optimize(inputs);
    expect(bill.shortfalls).toEqual([{ area: 'US', profile: 'hd', cdn: 'b', gb: 5, success: 0.8 }]);
    expect(warnings.join()).toMatch(/5 GB \(100% of the demand\)/);
    await expect(optimize(inputs, { strict: true })).rejects.toThrow(/"v" in US .* best reaches 80%/);
  });

  it('names the object, the area and each reason when no CDN may serve', async () => {
    const cdns = [
      cdn('a', 1),
      cdn('b', 1, { features: ['drm'] }),
      cdn('c', 1, { features: ['drm'] }, { areas: ['DE'] }),
    ];
    const rules = { rules: [{ objects: 'v', denyCdns: ['b'] }] };
    await expect(optimize(market(cdns, [row('v', 1, { features: ['drm'] })], { rules }))).rejects.toThrow(
      'No CDN may serve "v" in US: a lacks the feature drm; b is excluded by the rule for "v"; c has no region for US.',
    );
  });

  it('warns of a licence that misses its area by punctuation', async () => {
    const rules = { rules: [{ objects: '**', denyAreas: ['us_ca', 'CN'] }] };
    const { warnings } = await optimize(market([cdn('a', 1)], [row('v', 7, { area: 'US-CA' })], { rules }));
    expect(warnings).toEqual(['"US_CA" in the rules and "US-CA" in the demand count as different areas.']);
  });

  it('leaves out unlicensed demand and says so, even if that is all of it', async () => {
    const rules = { rules: [{ objects: '**', denyAreas: ['us'] }] };
    for (const terms of [{}, { freeGB: 1 }]) {
      const result = await optimize(
        market([cdn('a', 1, terms)], [row('v', 7, { area: 'US-CA' })], { rules }),
      );
      expect([result.cost, result.demand.unlicensed]).toEqual([0, { rows: 1, gb: 7 }]);
      expect(result.warnings.join()).toContain('"v" in US-CA');
    }
  });
});

describe('contracts', () => {
  it.each([
    ['prices in GiB', {}, { tiers: [{ upToGiB: 50, perGiB: 1 }, { perGiB: 0.5 }] }, 25 + 50e9 / 2 ** 30],
    ['a free allowance', { freeGB: 30 }, { tiers: [{ perGB: 3 }] }, 140],
    ['free requests', { freeRequests: 40 }, { per10kRequests: 5000 }, 130],
    ['a cap', { maxShare: 0.25 }, {}, 175],
    ['a floor', { minShare: 0.1 }, { tiers: [{ perGB: 3 }] }, 210],
    ['a minimum spend', { minimumSpend: 90 }, { tiers: [{ perGB: 3 }] }, 230],
    ['a commitment', { commitment: { fee: 50, includedGB: 60, overagePerGB: 3 } }, { tiers: undefined }, 130],
    [
      'subscriptions',
      {
        subscriptions: [
          { fee: 20, includedGB: 40 },
          { fee: 150, includedGB: 500 },
        ],
      },
      { tiers: undefined },
      140,
    ],
    [
      'a subscription not worth taking',
      { subscriptions: [{ fee: 500, includedGB: 500 }] },
      { tiers: undefined },
      200,
    ],
  ])('bills %s', async (_, terms, region, cost) => {
    const result = await optimize(market([cdn('a', 1, terms, region), cdn('b', 2)], [row('v', 100)]));
    expect(result.cost).toBeCloseTo(cost, 6);
    expect(result.optimal).toBe(true);
  });

  it('lets greedy fill floors first, and keep room under a cap for what can go nowhere else', async () => {
    const cdns = [
      cdn('a', 1, { maxShare: 0.5, features: ['drm'] }),
      cdn('b', 2),
      cdn('c', 3, { minShare: 0.1 }),
      cdn('d', 4, { minShare: 0.2 }),
    ];
    const demand = [row('v', 60), row('w', 40, { features: ['drm'] })];
    for (const rows of [demand, demand.toReversed()]) {
      const { comparisons } = await optimize(market(cdns, rows));
      expect(comparisons[0]).toMatchObject({ cost: expect.closeTo(50 + 40 + 30 + 80), keepsContracts: true });
    }
  });

  it('returns a plan that keeps the contracts even with no time', async () => {
    const subscriptions = [{ fee: 20, includedGB: 40 }];
    const result = await optimize(market([cdn('a', 0, { subscriptions }), cdn('b', 2)], [row('v', 100)]), {
      timeLimit: 0,
    });
    expect(result.bill.breaches).toEqual([]);
    expect(result.lowerBound).toBeLessThanOrEqual(140 + 1e-6);
  });

  it('names the limit that cannot be kept', async () => {
    const cdns = [cdn('a', 1, { maxShare: 0.5, features: ['drm'] }), cdn('b', 2)];
    const demand = [row('v', 80, { features: ['drm'] }), row('w', 20)];
    await expect(optimize(market(cdns, demand))).rejects.toThrow(
      /80% of the traffic can go only to a.*maxShare of 50%/,
    );
  });
});

describe('the plan', () => {
  const cdns = [cdn('cheap', 1), cdn('good', 2, { features: ['drm'] })];
  const performance = [measured('cheap', 0.99), measured('cheap', 0.5, '*', 'uhd'), measured('good', 0.99)];
  const ordinary = Array.from({ length: 300 }, (_, at) =>
    row(`v${at}`, 1 + at, { area: at % 2 ? 'US' : 'DE' }),
  );
  const demand = [
    ...ordinary,
    row('sharp', 5, { profile: 'uhd' }),
    row('locked', 5, { features: ['drm'] }),
    row('unwatched', 0, { features: ['drm'] }),
    row('ladder', 5),
    row('ladder', 9, { profile: 'uhd' }),
    row('studio/a', 5),
  ];
  const rules = { rules: [{ objects: 'studio/**', denyCdns: ['cheap'], denyAreas: ['CN'] }] };
  const inputs = market(cdns, demand, { performance, rules });

  it('lists only the exceptions, in the same bytes whatever the order of the rows', async () => {
    const { plan } = await optimize(inputs);
    expect(plan.exceptions.flatMap(({ objects }) => objects).sort()).toEqual([
      'ladder',
      'locked',
      'sharp',
      'unwatched',
    ]);
    expect(formatPlan((await optimize({ ...inputs, demand: demand.toReversed() })).plan)).toBe(
      formatPlan(plan),
    );
  });

  it('answers for objects and areas that it never saw, within features and licences', async () => {
    const { plan } = await optimize(inputs);
    expect(order(plan, 'new', 'ZZ')).toEqual(['cheap', 'good']);
    expect(order(plan, 'locked', 'ZZ')).toEqual(['good']);
    expect(order(plan, 'unwatched')).toEqual(['good']);
    expect(order(plan, 'studio/new', 'ZZ')).toEqual(['good']);
    expect(() => order(plan, 'studio/new', 'cn-bj')).toThrow('not licensed in CN-BJ');
  });

  it("knows an object from a CDN's log under its plain name, and warns of that spelling", async () => {
    const logged = ['/a.mp4', '/caf%C3%A9%201.mp4'].map((name) => row(name, 5, { features: ['drm'] }));
    const { plan, warnings } = await optimize(market(cdns, [...ordinary, ...logged]));
    for (const name of ['/a.mp4', 'a.mp4', 'café 1.mp4']) expect(order(plan, name), name).toEqual(['good']);
    expect(order(plan, 'b\uD800.mp4')).toEqual(['cheap', 'good']);
    expect(warnings.join()).toContain('https://cheap.example//a.mp4');
  });

  it("passes a server's own settings on to the manifest", async () => {
    const server = {
      id: 's',
      baseUrl: 'https://a.example/',
      headers: { 'X-Key': 'k' },
      credentials: 'include',
    };
    const plan = async (servers) => (await optimize(market([cdn('a', 1, { servers })], [row('v', 1)]))).plan;
    expect(openPlan(await plan([server])).manifest({ object: 'v' }).servers).toEqual([
      { ...server, cdn: 'a', priority: 0 },
    ]);
    await expect(plan([{ ...server, credentials: 'yes' }])).rejects.toThrow(
      'servers[0].credentials must be omit',
    );
  });

  it('sends the bitrates of one video to different CDNs, and says what that asks of the caller', async () => {
    const { plan, warnings } = await optimize(inputs);
    expect(warnings).toEqual([expect.stringContaining('by profile (1, such as "ladder")')]);
    expect(['hd', 'UHD', undefined].map((profile) => order(plan, 'ladder', 'US', profile)[0])).toEqual([
      'cheap',
      'good',
      'good',
    ]);
  });

  it('is billed against other demand, beside a new plan', async () => {
    const { plan, cost } = await optimize(inputs);
    expect((await evaluate(openPlan(plan), inputs)).cost).toBeCloseTo(cost);
    const next = [row('sharp', 10), row('new', 4, { profile: 'uhd' }), row('studio/b', 3, { area: 'CN' })];
    const result = await evaluate(openPlan(plan), { ...inputs, demand: next });
    expect([result.cost, result.bill.belowTargetGB, result.demand.unlicensed.gb]).toEqual([28, 0, 3]);
    expect(result.replanned).toMatchObject({ cost: 18, belowTargetGB: 0 });
    await expect(evaluate(openPlan(plan), { ...inputs, cdns: { cdns: [cdns[1]] } })).rejects.toThrow(
      /to cheap, but/,
    );
  });

  it('is not billed for names that would get no manifest', async () => {
    const router = openPlan((await optimize(inputs)).plan);
    const { cost, warnings } = await evaluate(router, {
      ...inputs,
      demand: [row('v1', 2), row('../junk', 5)],
    });
    expect(cost).toBe(2);
    expect(warnings.join()).toContain('"../junk"');
  });

  it('is explained, with the cost of each alternative', async () => {
    const router = openPlan((await optimize(inputs)).plan);
    expect(explain(router, inputs, { object: 'sharp', area: 'us' }).alternatives).toMatchObject([
      { cdn: 'good', weight: 1, costChange: 0 },
      { cdn: 'cheap', weight: 0, costChange: -5, meetsTarget: false },
    ]);
    expect(explain(router, inputs, { object: 'locked', area: 'FR' })).toMatchObject({
      inDemand: false,
      excluded: [{ cdn: 'cheap', reason: 'lacks the feature drm' }],
    });
  });
});
