import { formatPlan, openPlan } from '@multihome/manifest';
import { describe, expect, it } from 'vitest';
import { explain, optimize } from '../index.js';

const cdn = (id, perGB, features = [], per10kRequests = 0) => ({
  id,
  features,
  servers: [{ baseUrl: `https://${id}.example/` }],
  regions: [{ id: 'world', areas: ['*'], tiers: [{ perGB }], per10kRequests }],
});
const row = (object, profile, gb, more = {}) => ({
  object,
  area: 'US',
  profile,
  requests: gb,
  sizeBytes: 1e9,
  ...more,
});
const many = (profile, count, gb) =>
  Array.from({ length: count }, (_, at) => row(`${profile}${at}`, profile, gb));
const measured = (id, byProfile) =>
  Object.entries(byProfile).map(([profile, success]) => ({ cdn: id, area: '*', profile, success }));
const inputsOf = (demand, more = {}) => ({
  cdns: { cdns: [cdn('cheap', 1, ['drm']), cdn('good', 2), cdn('dear', 3, ['drm'])] },
  performance: [
    ...measured('cheap', { '*': 0.99, uhd: 0.5 }),
    ...measured('good', { '*': 0.99 }),
    ...measured('dear', { '*': 0.99 }),
  ],
  demand,
  ...more,
});

/** The first CDN, or the first `length` of them, from the plan as it is stored. */
async function routesFor(inputs, options = {}, length = 1) {
  const router = openPlan(formatPlan((await optimize(inputs, options)).plan));
  return (object, profile, area = 'US') =>
    router.rankings({ object, area, profile })[0].cdns.slice(0, length).join();
}

describe('an object that the plan never saw', () => {
  const mostlySd = [...many('sd', 5, 10), row('sharp', 'uhd', 1)];
  const mostlyUhd = [...many('sd', 5, 1), row('sharp', 'uhd', 50)];

  it('goes the way of its profile, in any area', async () => {
    for (const demand of [mostlySd, mostlyUhd]) {
      const first = await routesFor(inputsOf(demand));
      for (const area of ['US-CA', 'ZZ'])
        expect([first('new', 'sd', area), first('new', 'UHD', area)]).toEqual(['cheap', 'good']);
    }
  });

  it('meets the target at a profile that was measured, but not yet watched', async () => {
    expect((await routesFor(inputsOf(many('sd', 2, 1))))('new', 'uhd')).toBe('good');
  });

  it("meets the target for the area's traffic without a known profile, whatever most objects do", async () => {
    const [light, heavy] = [await routesFor(inputsOf(mostlySd)), await routesFor(inputsOf(mostlyUhd))];
    for (const profile of [undefined, '*', 'made-up', 'constructor'])
      expect([light('new', profile), heavy('new', profile)]).toEqual(['cheap', 'good']);
    expect(heavy('sd0')).toBe('cheap');
  });

  it('is not given a pair whose CDNs both fail at the same profile', async () => {
    // Each averages 0.75, which would make 0.94 as a pair. Profile by profile it is 0.875.
    const weak = { sd: 1, uhd: 0.5 };
    const performance = [
      ...measured('cheap', weak),
      ...measured('good', weak),
      ...measured('dear', { '*': 0.99 }),
    ];
    const inputs = inputsOf([...many('sd', 5, 1), row('sharp', 'uhd', 5)], { performance });
    expect((await routesFor(inputs, { clients: 'active' }, 2))('new')).toBe('cheap,dear');
  });

  it('keeps to rules and features, with the next CDN that suits its profile', async () => {
    const rules = { rules: [{ objects: 'studio/**', denyCdns: ['good'], denyAreas: ['CN'] }] };
    const demand = [...mostlySd, row('locked', 'uhd', 0, { features: ['drm'] })];
    const first = await routesFor(inputsOf(demand, { rules }), {}, 3);
    for (const object of ['studio/new', 'locked']) expect(first(object, 'uhd')).toBe('dear,cheap');
    expect(() => first('studio/new', 'uhd', 'CN')).toThrow('not licensed');
  });

  it('is explained as its manifest would be', async () => {
    const inputs = inputsOf([...many('sd', 5, 1), row('sharp', 'uhd', 4)]);
    const router = openPlan((await optimize(inputs)).plan);
    for (const profile of [undefined, 'sd', 'uhd']) {
      const request = { object: 'new', area: 'US', profile };
      expect(explain(router, inputs, request).rankings).toEqual(router.rankings(request));
    }
  });
});

it("keeps a planned object on its own route where that is the area's, but not its profile's", async () => {
  const cdns = { cdns: [cdn('bulk', 1, [], 100), cdn('light', 2)] };
  const performance = [...measured('bulk', { '*': 1 }), ...measured('light', { '*': 1 })];
  const small = (object) => row(object, 'sd', 1, { httpRequests: 1000 });
  const demand = [
    ...many('hd', 5, 1),
    ...['a', 'b', 'c'].map(small),
    row('long', 'sd', 1),
    row('hd0', 'sd', 0.5),
  ];
  const first = await routesFor({ cdns, performance, demand });
  expect([first('new'), first('new', 'sd')]).toEqual(['bulk', 'light']);
  expect([first('long'), first('long', 'sd'), first('hd0', 'sd'), first('a')]).toEqual([
    'bulk',
    'bulk',
    'bulk',
    'light',
  ]);
});

it('stores any name for a profile, in the same bytes whatever the order of the rows', async () => {
  const names = ['1080', '__proto__', '720', 'b', 'a'];
  const inputs = inputsOf([...many('sd', 9, 100), ...names.map((name) => row(`v${name}`, name, 1))]);
  inputs.performance.push(...names.map((profile) => ({ cdn: 'cheap', area: 'US', profile, success: 0.5 })));
  const reversed = {
    ...inputs,
    demand: inputs.demand.toReversed(),
    performance: inputs.performance.toReversed(),
  };
  const text = formatPlan((await optimize(inputs)).plan);
  expect(formatPlan((await optimize(reversed)).plan)).toBe(text);
  const first = await routesFor(inputs);
  expect(names.map((name) => first('new', name))).toEqual(names.map(() => 'good'));
  expect(() => openPlan(text.replace('"uhd":{"route":', '"uhd":{"route":9'))).toThrow(
    'profiles.uhd.route must be the index of a route',
  );
});
