import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Learner } from './learner.js';
import { testReport } from './testing/plan.js';

const row = (area, profile, success, cdn = 'alpha') => ({ cdn, area, profile, success });
const view = (group, short, fields) => ({
  ...testReport('alpha', short ? 9000 : 0),
  area: 'US',
  group: group % 256,
  ...fields,
});
/** `count` views from as many senders, the first `short` of them short. */
const views = (count, short, fields) =>
  Array.from({ length: count }, (_, index) => view(index, index < short, fields));

function learn(prior, records, profiles) {
  const learner = new Learner(prior, profiles);
  for (const record of records) learner.add(record);
  return learner.rows();
}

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
  expect(rows.slice(2)).toEqual([row('US', '*', 0.95), row('US', 'hd', 0.9)]);
});
