import { optimize } from '@multihome/optimizer';
import { expect, it } from 'vitest';
import { sumOf } from '../../packages/optimizer/src/lists.js';
import { buildMarket } from '../../packages/optimizer/src/market.js';
import { SIZES, contractsFor } from './contracts.js';
import { generateMonths } from './demand.js';
import { PUBLISHERS } from './market.js';
import { planMonth } from './strategies.js';
import { inputsOf } from './track.js';

const [publisher] = PUBLISHERS;
const [before, ...months] = generateMonths(publisher, 10_000, 1);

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
  const own = { plan: result.cost, planNoProfile: result.cost, planAsSplits: result.cost };
  for (const [name, cost] of Object.entries({ ...result.baselines, ...own }))
    expect(same[name].cost / cost, name).toBeCloseTo(1, 6);

  // Performance alone takes no notice of demand, so it loses nothing by planning on the month before.
  const later = billOn(buildMarket(inputsOf(months[0])));
  const hindsight = (await planMonth(inputsOf(months[0]), clients)).result;
  expect(later.perfOnly.cost / hindsight.baselines.perfOnly).toBeCloseTo(1, 6);
  expect(later.greedy.cost).toBeGreaterThanOrEqual(hindsight.lowerBound * (1 - 1e-9));
});

it('agrees contracts that bind, and that greedy keeps', async () => {
  const inputs = inputsOf(before);
  const atList = await optimize(inputs);
  for (const { name, cdns } of (await contractsFor(inputs)).filter(({ size }) => size === SIZES[1])) {
    const { bill, cost, comparisons } = await optimize({ ...inputs, cdns });
    expect(comparisons[0], name).toMatchObject({
      strategy: 'greedy',
      keepsContracts: true,
      meetsTarget: true,
    });
    expect(comparisons[0].cost, name).toBeGreaterThanOrEqual(cost * (1 - 1e-6));
    const moved = sumOf(bill.cdns.entries(), ([at, { gb }]) => Math.abs(gb - atList.bill.cdns[at].gb));
    expect(moved / bill.gb, name).toBeGreaterThan(0.01);
  }
});
