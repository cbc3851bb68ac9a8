import { expect, it } from 'vitest';
import { optimize } from './index.js';
import { cdn, market, row } from './market.test-helper.js';

async function warningsFor(ruled, watched = ['US'], priced = ['*'], list = 'denyAreas') {
  const demand = watched.map((area) => row('v', 1, { area }));
  const rules = { rules: [{ objects: '**', [list]: ruled }] };
  const { warnings } = await optimize(market([cdn('a', 1, {}, { areas: priced })], demand, { rules }));
  return warnings.filter((warning) => !warning.includes('left out'));
}

it.each([
  ['UK', 'GB'],
  ['CHN', 'CN'],
  ['China', 'CN'],
  ['united kingdom', 'GB'],
  ['GER', 'DE'],
  ['250', 'FR'],
  ['UK-SCT', 'GB-SCT'],
  ['CAN_QC', 'CA-QC'],
])('takes %s in a rule for a slip, and names %s', async (written, code) => {
  expect(await warningsFor([written])).toEqual([expect.stringContaining(`Did you mean "${code}"?`)]);
  expect(await warningsFor([written], [code], ['*'], 'allowAreas')).toEqual([
    expect.stringContaining(`"${code}" in the demand`),
  ]);
});

it('flags every code that nothing else names, but no country and no area of your own', async () => {
  expect(await warningsFor(['EU', 'CN, RU', 'US-CA', 'UK'])).toHaveLength(4);
  expect(await warningsFor(['KP', 'EMEA', 'APAC', '*'], ['EMEA'], ['*', 'APAC'])).toEqual([]);
});

it("flags a price or a licence that the demand's own spelling misses", async () => {
  expect(await warningsFor(['GB'], ['UK', 'USA'], ['*', 'US'])).toEqual([
    '"US" in the price list and "USA" in the demand count as different areas.',
    '"GB" in the rules and "UK" in the demand count as different areas.',
  ]);
});

it('flags a second spelling in the demand, unless it is listed too', async () => {
  expect(await warningsFor(['GB'], ['GB', 'UK', 'US', 'US.'], ['*', 'US'])).toEqual([
    '"US" in the price list and "US." in the demand count as different areas.',
    '"GB" in the rules and "UK" in the demand count as different areas.',
  ]);
  expect(await warningsFor(['GB', 'UK'], ['GB', 'UK'])).toEqual([]);
});
