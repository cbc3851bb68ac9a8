import { expect, it } from 'vitest';
import { buildMarket } from '../../packages/optimizer/src/market.js';
import { sumOf } from '../../packages/player/src/scheduler/ranges.js';
import { generateMonths } from './demand.js';
import { PUBLISHERS, paperPerformance, priceList } from './market.js';
import { planMonth } from './strategies.js';

const [publisher] = PUBLISHERS;
const [before, ...months] = generateMonths(publisher, 10_000, 1);
const inputsOf = (demand) => ({ cdns: priceList(), performance: paperPerformance(), demand });

it("generates six months with the paper's totals", () => {
  const bytesOf = (rows) => sumOf(rows, ({ requests, sizeBytes }) => requests * sizeBytes);
  const rows = months.flat();
  expect(months).toHaveLength(6);
  expect(bytesOf(rows) / 27_307e12).toBeCloseTo(1, 4);
  expect(sumOf(rows, ({ requests }) => requests) / 390_235_440).toBeCloseTo(1, 4);
  expect(bytesOf(rows.filter(({ area }) => area === 'US')) / bytesOf(rows)).toBeCloseTo(0.19, 4);
});

it.each(['passive', 'active'])('carries every strategy for %s clients to other demand', async (clients) => {
  const { result, billOn } = await planMonth(inputsOf(before), clients);
  const same = billOn(buildMarket(inputsOf(before)));
  const own = { cmo: result.cost, cmoNoProfile: result.cost, cmoSplit: result.cost };
  for (const [name, cost] of Object.entries({ ...result.baselines, ...own }))
    expect(same[name].cost / cost, name).toBeCloseTo(1, 6);

  // Performance alone takes no notice of demand, so it loses nothing by planning on the month before.
  const later = billOn(buildMarket(inputsOf(months[0])));
  const hindsight = (await planMonth(inputsOf(months[0]), clients)).result;
  expect(later.perfOnly.cost / hindsight.baselines.perfOnly).toBeCloseTo(1, 6);
  expect(later.greedy.cost).toBeGreaterThanOrEqual(hindsight.lowerBound * (1 - 1e-9));
});
