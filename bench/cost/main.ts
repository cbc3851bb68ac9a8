import { Command } from 'commander';
import { Demand } from '../../packages/optimizer/src/input/demand.js';
import { buildMarket } from '../../packages/optimizer/src/market.js';
import { sumOf } from '../../packages/player/src/scheduler/ranges.js';
import { generateMonths } from './demand.js';
import { change, count, dollars, percent, table } from './markdown.js';
import { PUBLISHERS, paperPerformance, priceList, type Publisher } from './market.js';
import { planMonth, type Name, type Outcome, type Planned } from './strategies.js';
import { wholeNumber } from './whole-number.js';

const CLIENTS = ['passive', 'active'] as const;
const LABELS: Record<Name, string> = {
  cmo: 'CMO',
  cmoNoProfile: 'CMO, no profile',
  cmoSplit: 'CMO, as splits',
  greedy: 'Greedy',
  roundRobin: 'Round robin',
  perfOnly: 'Performance only',
  bestSingle: 'Best single CDN',
  costOnly: 'Cost only',
};

const { sample, seed } = new Command('npm run bench:cost --')
  .description('Bills CMO and every baseline for six generated months, each planned on the month before.')
  .option('--sample <n>', 'generate one object in n, with the same totals', wholeNumber(1), 10)
  .option('--seed <n>', 'which demand to generate', wholeNumber(0), 1)
  .parse()
  .opts<{ sample: number; seed: number }>();

interface Track {
  planned?: Planned;
  months: Record<Name, Outcome>[];
  /** The cost if each month had been planned on its own demand. */
  hindsight: number;
}

function rowsOf(clients: string, { months }: Track): string[][] {
  return (Object.keys(LABELS) as Name[]).map((name) => {
    const total = (field: keyof Outcome, own = name): number => sumOf(months, (month) => month[own][field]);
    const savings = months.map((month) => 1 - month.cmo.cost / month[name].cost);
    const range = `${percent(Math.min(...savings), 0)} to ${percent(Math.max(...savings), 0)}`;
    return [
      clients,
      LABELS[name],
      dollars(total('cost')),
      name === 'cmo' ? '–' : `${percent(1 - total('cost', 'cmo') / total('cost'))} (${range})`,
      percent(total('smoothGB') / total('gb')),
      percent(total('belowTargetGB') / total('gb')),
    ];
  });
}

async function study(publisher: Publisher): Promise<string> {
  const tracks = CLIENTS.map((): Track => ({ months: [], hindsight: 0 }));
  const billed: { gb: number; views: number }[] = [];
  for (const rows of generateMonths(publisher, sample, seed)) {
    const inputs = {
      cdns: priceList(),
      performance: paperPerformance(),
      demand: new Demand(Demand.tableOf(rows)),
    };
    const market = buildMarket(inputs);
    if (tracks[0]!.planned) billed.push({ gb: market.totalGB, views: sumOf(rows, (row) => row.requests) });
    console.error(`${publisher.name}, month ${billed.length}: ${count(rows.length)} rows`);
    for (const [index, track] of tracks.entries()) {
      const before = track.planned;
      track.planned = await planMonth(inputs, CLIENTS[index]!, market);
      if (!before) continue;
      track.months.push(before.billOn(market));
      track.hindsight += track.planned.result.cost;
    }
  }
  const regrets = tracks.map(({ months, hindsight }) =>
    change(
      sumOf(months, ({ cmo }) => cmo.cost),
      hindsight,
    ),
  );
  return [
    `### ${publisher.name}`,
    `${count(sumOf(billed, ({ gb }) => gb) / 1000)} TB in ${count(sumOf(billed, ({ views }) => views) / 1e6)} million views; ` +
      `by month, ${billed.map(({ gb }) => count(gb / 1000)).join(' / ')} TB. ` +
      `Against plans made with hindsight, CMO's bill is ${regrets[0]} for passive clients and ${regrets[1]} for active ones.`,
    table(
      [
        'Clients',
        'Strategy',
        'Six bills',
        'CMO saves (by month)',
        'Mean success',
        'Traffic below the target',
      ],
      tracks.flatMap((track, index) => rowsOf(CLIENTS[index]!, track)),
    ),
  ].join('\n\n');
}

for (const publisher of PUBLISHERS) console.log(`${await study(publisher)}\n`);
