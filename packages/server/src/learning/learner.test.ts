import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { Learner } from './learner.js';
import { testReport } from '../testing/plan.js';

const row = (area, profile, success, cdn = 'alpha') => ({ cdn, area, profile, success });
const view = (group, short, fields) => ({
  ...testReport('alpha', short ? 9000 : 0),
  time: '2026-05-01T00:00:00Z',
  area: 'US',
  group: group % 256,
  ...fields,
});
/** `count` views from as many senders, the first `short` of them short. */
const views = (count, short, fields) =>
  Array.from({ length: count }, (_, index) => view(index, index < short, fields));

function learnRows(prior, records, profiles) {
  const learner = new Learner(prior, profiles);
  for (const record of records) learner.add(record);
  return learner.rows();
}
/** The figures alone. */
const learn = (...inputs) =>
  learnRows(...inputs).map(({ cdn, area, profile, success }) => row(area, profile, success, cdn));
const onDay = (day) => ({ time: new Date(Date.UTC(2026, 0, 1 + day)).toISOString() });
/** `count` views spread evenly over the groups, of which the share `success` is good in each. */
const crowd = (count, success, fields) =>
  Array.from({ length: count }, (_, index) => view(index, (index * 0.618034) % 1 >= success, fields));

test('with no earlier figure, few views earn little trust', () => {
  const success = (count, short) => learn([], views(count, short))[0].success;
  expect(success(3, 0)).toBeCloseTo(0.526, 3);
  expect(success(25, 0)).toBeCloseTo(0.902, 3);
  expect(success(20_000, 1000)).toSatisfy((share) => share > 0.945 && share < 0.95);
});

test('an earlier figure gives way as views add up, and rows without reports stay', () => {
  const prior = [
    row('US', 'hd', 0.99),
    row('DE', 'hd', 0.99),
    row('*', 'hd', 0.8),
    row('US', 'hd', 0.97, 'beta'),
  ];
  expect(learn(prior, views(2, 2))[0].success).toBeCloseTo(0.952, 3);
  const rows = learn(prior, views(5000, 2500));
  expect(rows[0].success).toBeCloseTo(0.505, 3);
  expect(rows.slice(1, 4)).toEqual(prior.slice(1));
});

test('a view counts once, however many reports it sends', () => {
  const later = (group, earlier, shortMs) =>
    view(group, false, { cdns: [{ cdn: 'alpha', bytes: 1, errors: 0, shortMs, earlier }] });
  const long = views(100, 0).flatMap((first, group) => [
    first,
    later(group, 'fine', 0),
    ...(group < 30
      ? [later(group, 'fine', 9000), later(group, 'short', 9000), later(group, 'short', 0)]
      : []),
  ]);
  expect(learn([], long)).toEqual(learn([], views(100, 30)));
});

test('a freeze counts against a CDN only if that CDN was short', () => {
  const frozen = (shortMs) =>
    views(50, 0, { freezes: 1, cdns: [{ cdn: 'alpha', bytes: 1, errors: 0, shortMs }] });
  expect(learn([], frozen(0))).toEqual(learn([], views(50, 0)));
  expect(learn([], frozen(300))[0].success).toBe(0);
});

test('one sender moves a figure by at most 0.02, whatever it sends', () => {
  const honest = fc.array(fc.tuple(fc.nat(255), fc.nat(9)), { maxLength: 2000, size: 'max' });
  const property = fc.property(honest, fc.nat(255), fc.boolean(), (others, group, short) => {
    const records = others.map(([other, luck]) => view(other, luck === 0));
    const success = (all) => learn([row('US', '*', 0.95)], all)[0].success;
    const flood = Array(3000).fill(view(group, short));
    expect(Math.abs(success([...records, ...flood]) - success(records))).toBeLessThanOrEqual(0.02);
  });
  fc.assert(property, { seed: 1, numRuns: 25 });
});

test('a part of an area speaks for the whole, and gets a row only with enough views', () => {
  const prior = [row('US', '*', 0.99)];
  expect(learn(prior, views(2, 2, { area: 'US-CA' }))).toEqual([row('US', '*', 0.9519)]);
  const records = [...views(50, 50, { area: 'US-CA' }), ...views(256, 0, { area: 'US-NY' })];
  const rows = learn(prior, records);
  expect(rows.map(({ area, success }) => `${area} ${success.toFixed(1)}`)).toEqual([
    'US 0.9',
    'US-CA 0.5',
    'US-NY 1.0',
  ]);
  expect(learn(prior, records.toReversed())).toEqual(rows);
});

test('only known profiles are told apart, and one says nothing of another', () => {
  const prior = [row('US', 'sd', 0.99), row('US', 'hd', 0.99)];
  expect(learn(prior, views(50, 50, { profile: 'hd' }))).toEqual([prior[0], row('US', 'hd', 0.495)]);
  expect(learn([], views(9, 0, { profile: 'made-up' }))).toMatchObject([{ profile: '*' }]);
  expect(learn([], views(9, 0, { profile: 'uhd' }), ['uhd'])).toMatchObject([{ profile: 'uhd' }]);
});

test('a new row does not hide what a broader one knew of a profile', () => {
  const prior = [row('*', '*', 0.9), row('*', 'hd', 0.8)];
  const rows = learn(prior, views(50, 0));
  expect(rows.slice(2)).toEqual([row('US', '*', 0.95), row('US', 'hd', 0.85)]);
});

describe('views that name no profile', () => {
  const prior = [row('US', 'sd', 0.97), row('US', 'hd', 0.94), row('US', 'uhd', 0.88)];
  const figures = (rows) => rows.map(({ success }) => Number(success.toFixed(2)));

  test('good ones do not vouch for the hard profiles, and a mix of the figures changes none', () => {
    expect(figures(learn(prior, crowd(1500, 1)))).toEqual([1, 0.94, 0.88]);
    for (const mix of [0.89, 0.93, 0.96]) expect(learn(prior, crowd(5000, mix))).toEqual(prior);
  });

  test('a bad month lowers all profiles alike, and a good one brings them back', () => {
    const lowered = learnRows(prior, crowd(20_000, 0.58, onDay(0)));
    expect(figures(lowered)).toEqual([0.67, 0.64, 0.58]);
    expect(figures(learn(lowered, crowd(20_000, 0.97, onDay(30))))).toEqual([0.97, 0.92, 0.86]);
  });
});

describe('time', () => {
  const days = Array.from({ length: 180 }, (_, day) => crowd(256, day < 150 ? 0.98 : 0.6, onDay(day))).flat();

  test('the last month outweighs the five before it, in any order', () => {
    const [{ success, measuredAt }] = learnRows([row('US', '*', 0.98)], days);
    expect(success).toSatisfy((share) => share > 0.6 && share < 0.64);
    expect(measuredAt).toBe('2026-06-29T00:00:00Z');
    expect(learn([row('US', '*', 0.98)], days.toReversed())[0].success).toBeCloseTo(success, 3);
  });

  test('a stray view long after the others does not erase them', () => {
    const records = [...crowd(5000, 0.7, onDay(0)), view(1, false, onDay(40_000))];
    expect(learn([row('US', '*', 0.99)], records)[0].success).toBeCloseTo(0.7, 1);
  });

  test('no report counts twice, whatever the prior and the log hold', () => {
    const place = { area: fc.constantFrom('US', 'US-CA', 'DE'), profile: fc.constantFrom('*', 'sd', 'hd') };
    const prior = fc.uniqueArray(
      fc.record({ ...place, area: fc.constantFrom('*', 'US', 'US-CA'), success: fc.constantFrom(0.5, 0.9) }),
      {
        selector: ({ area, profile }) => area + profile,
      },
    );
    const batch = fc.tuple(fc.record(place), fc.integer({ min: 1, max: 60 }), fc.nat(60), fc.nat(40));
    const property = fc.property(prior, fc.array(batch, { maxLength: 5 }), (rows, batches) => {
      const records = batches.flatMap(([fields, count, short, day]) =>
        views(count, short, { ...fields, ...onDay(day) }),
      );
      const once = learnRows(
        rows.map((each) => ({ cdn: 'alpha', ...each })),
        records,
        ['sd', 'hd'],
      );
      expect(learnRows(once, records, ['sd', 'hd'])).toEqual(once);
    });
    fc.assert(property, { seed: 1, numRuns: 300 });
  });
});

test('a sampled view stands for its weight, and is still one observation', () => {
  // A quiet night that all report, and an evening with nine times the views of which one in nine reports.
  const records = [...crowd(5120, 1), ...crowd(5120, 0.8, { weight: 9 })];
  expect(learn([row('US', '*', 0.9)], records)[0].success).toBeCloseTo(0.82, 2);
  expect(learn([], views(25, 0, { weight: 100 }))).toEqual(learn([], views(25, 0)));
});

test('a sender gains nothing by claiming a weight', () => {
  const honest = crowd(100, 1);
  const flood = Array(500).fill(view(200, true, { weight: 1000 }));
  expect(learn([row('US', '*', 0.99)], [...honest, ...flood])[0].success).toBeGreaterThan(0.98);
});

test('a first figure is provisional, and runs add up until it is settled', () => {
  let rows = [];
  const seen = [0, 1, 2].map((month) => {
    rows = learnRows(rows, views(150, 6, onDay(30 * month)));
    return rows[0];
  });
  expect(seen.map(({ provisionalViews }) => provisionalViews)).toEqual([150, 300, undefined]);
  expect(seen[1].success).toBeCloseTo(learn([], views(300, 12))[0].success, 3);
});

test('a backup is not blamed for the slow lines that turn to it', () => {
  const rescues = (short) =>
    views(200, 0).map((each, index) => ({
      ...each,
      cdns: [
        { cdn: 'alpha', bytes: 1, errors: 0, shortMs: 9000 },
        { cdn: 'beta', bytes: 1, errors: 0, shortMs: index < short ? 9000 : 0 },
      ],
    }));
  const beta = (success) => row('US', '*', success, 'beta');
  expect(learn([beta(0.99)], rescues(140))[0]).toEqual(beta(0.99));
  expect(learn([beta(0.5)], rescues(0))[0].success).toBeGreaterThan(0.98);
});

test('an area that stands for "unknown" gets no row', () => {
  expect(
    learn(
      [],
      ['XX', 'T1', 'ZZ'].flatMap((area) => views(30, 0, { area })),
    ),
  ).toEqual([]);
});
