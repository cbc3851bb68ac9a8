import { sumOf } from '../../packages/optimizer/src/lists.js';
import { contractsFor, type Contract } from './contracts.js';
import { generateMonths } from './demand.js';
import { count, dollars, percent, table } from './markdown.js';
import type { Publisher } from './market.js';
import { CLIENTS, inputsOf, Track } from './track.js';

const HEADER = [
  'Contract',
  'Size',
  'Clients',
  "The plan's six bills",
  'Saved on greedy (by month)',
  'With hindsight',
  'Most over the cap: plan / greedy',
];

function rowOf({ name, size }: Contract, { clients, months }: Track): string[] {
  const isFair = months.every(
    ({ hindsight }) =>
      hindsight.optimal &&
      hindsight.comparisons.find(({ strategy }) => strategy === 'greedy')!.keepsContracts,
  );
  if (!isFair)
    throw new Error(`${name}, ${percent(size)}: greedy broke a contract, or a plan is not proven.`);
  const billedTo = (who: 'plan' | 'greedy'): number => sumOf(months, ({ billed }) => billed[who].cost);
  const overCap = (who: 'plan' | 'greedy'): string =>
    percent(Math.max(...months.map(({ billed }) => billed[who].overCap)));
  const savings = months.map(({ billed }) => 1 - billed.plan.cost / billed.greedy.cost);
  const range = `${percent(Math.min(...savings), 0)} to ${percent(Math.max(...savings), 0)}`;
  const best = sumOf(months, ({ hindsight }) => hindsight.cost);
  return [
    name,
    percent(size, 0),
    clients,
    dollars(billedTo('plan')),
    `${percent(1 - billedTo('plan') / billedTo('greedy'))} (${range})`,
    percent(1 - best / sumOf(months, ({ hindsight }) => hindsight.baselines.greedy)),
    `${overCap('plan')} / ${overCap('greedy')}`,
  ];
}

/** The plan against a greedy that keeps the same contracts. They are agreed on the month before the six. */
export async function contractStudy(publisher: Publisher, sample: number, seed: number): Promise<string> {
  let cases: { contract: Contract; track: Track }[] | undefined;
  for (const rows of generateMonths(publisher, sample, seed)) {
    console.error(`${publisher.name} under contracts: a month of ${count(rows.length)} rows`);
    const inputs = inputsOf(rows);
    cases ??= (await contractsFor(inputs)).flatMap((contract) =>
      CLIENTS.map((clients) => ({ contract, track: new Track(clients, contract.cdns) })),
    );
    for (const { track } of cases) await track.add(inputs);
  }
  const rows = cases!.map(({ contract, track }) => rowOf(contract, track));
  return `### ${publisher.name} under contracts\n\n${table(HEADER, rows)}`;
}
