import { sumOf } from '../../packages/optimizer/src/lists.js';
import { generateMonths } from './demand.js';
import { change, count, dollars, percent, table } from './markdown.js';
import { priceList, type Publisher } from './market.js';
import type { Name, Outcome } from './strategies.js';
import { CLIENTS, inputsOf, Track } from './track.js';

const LABELS: Record<Name, string> = {
  plan: 'The plan',
  planNoProfile: 'The plan, no profile',
  planAsSplits: 'The plan, as splits',
  greedy: 'Greedy',
  roundRobin: 'Round robin',
  perfOnly: 'Performance only',
  bestSingle: 'Best single CDN',
  costOnly: 'Cost only',
};

const HEADER = [
  'Clients',
  'Strategy',
  'Six bills',
  'The plan saves (by month)',
  'Mean success',
  'Below the target',
];

const total = ({ months }: Track, name: Name, field: keyof Outcome): number =>
  sumOf(months, ({ billed }) => billed[name][field]);

function rowOf(track: Track, name: Name): string[] {
  const own = (field: keyof Outcome): number => total(track, name, field);
  const savings = track.months.map(({ billed }) => 1 - billed.plan.cost / billed[name].cost);
  const range = `${percent(Math.min(...savings), 0)} to ${percent(Math.max(...savings), 0)}`;
  return [
    track.clients,
    LABELS[name],
    dollars(own('cost')),
    name === 'plan' ? '–' : `${percent(1 - total(track, 'plan', 'cost') / own('cost'))} (${range})`,
    percent(own('smoothGB') / own('gb')),
    percent(own('belowTargetGB') / own('gb')),
  ];
}

/** The plan against every baseline, at list prices. */
export async function listStudy(publisher: Publisher, sample: number, seed: number): Promise<string> {
  const tracks = CLIENTS.map((clients) => new Track(clients, priceList()));
  for (const rows of generateMonths(publisher, sample, seed)) {
    console.error(`${publisher.name} at list prices: a month of ${count(rows.length)} rows`);
    const inputs = inputsOf(rows);
    for (const track of tracks) await track.add(inputs);
  }
  const terabytes = tracks[0]!.months.map(({ billed }) => count(billed.plan.gb / 1000));
  const regrets = tracks.map((track) => {
    const hindsight = sumOf(track.months, (month) => month.hindsight.cost);
    return `${change(total(track, 'plan', 'cost'), hindsight)} for ${track.clients} clients`;
  });
  const rows = tracks.flatMap((track) => (Object.keys(LABELS) as Name[]).map((name) => rowOf(track, name)));
  return [
    `### ${publisher.name} at list prices`,
    `By month, ${terabytes.join(' / ')} TB. Against hindsight, the plan's bill is ${regrets.join(' and ')}.`,
    table(HEADER, rows),
  ].join('\n\n');
}
