import {
  formatPercent,
  type Bill,
  type CdnBill,
  type Exploring,
  type Overview,
  type RegionBill,
  type Today,
} from '@multihome/optimizer';
import { amount, percent, price, volume, whole } from './format.js';
import { columns, type Row, type Section } from './page.js';

const MAX_ROWS = 200;

function regionRow(region: RegionBill, total: number): Row {
  const { id, gb, requests, tier, tiers, perGB, nextTierGB } = region;
  const cost = region.trafficCost + region.requestCost;
  const next = nextTierGB === undefined ? '' : volume(nextTierGB);
  return {
    cells: [id, volume(gb), whole(requests), `${tier} of ${tiers}`, price(perGB), next, amount(cost)],
    style: 'part',
    bar: cost / total,
  };
}

function cdnRows({ id, cost, gb, regions, allowance, level, topUp }: CdnBill, total: number): Row[] {
  const term = (label: string, value: number): Row[] =>
    Math.abs(value) > 1e-9 ? [{ cells: [label, '', '', '', '', '', amount(value)], style: 'part' }] : [];
  const requests = regions.reduce((sum, region) => sum + region.requests, 0);
  return [
    {
      cells: [id, volume(gb), whole(requests), '', '', '', amount(cost)],
      style: 'strong',
      bar: cost / total,
    },
    ...regions
      .filter((region) => region.gb > 0 || region.requests > 0)
      .map((region) => regionRow(region, total)),
    ...term('free allowance', -allowance),
    ...(level ? term(`level of ${volume(level.includedGB)}`, level.cost) : []),
    ...term('up to the minimum spend', topUp),
  ];
}

function billTable({ cdns, cost }: Pick<Bill, 'cdns' | 'cost'>): Pick<Section, 'columns' | 'rows'> {
  return {
    columns: columns('CDN and region', 'Traffic>', 'Requests>', 'Tier>', 'Per GB>', 'Next tier at>', 'Cost>'),
    rows: cdns.flatMap((cdn) => cdnRows(cdn, cost)),
  };
}

export function billSection(bill: Bill, { clients }: Overview): Section {
  return {
    title: 'Bill by CDN and region',
    ...billTable(bill),
    notes: clients === 'active' ? ['Traffic includes what each CDN is expected to carry as a backup.'] : [],
  };
}

export function todaySection({ cdns, cost }: Today): Section {
  return {
    title: "Today's bill",
    ...billTable({ cdns: cdns.filter((cdn) => cdn.gb > 0 || cdn.cost > 0), cost }),
    notes: ['Hold this against your invoices. If they differ, mend the price list or the demand first.'],
  };
}

export function exploringSection({ trials }: Exploring): Section {
  return {
    title: 'CDNs being measured',
    columns: columns('Area', 'CDN', "Share of the area's views>"),
    rows: trials
      .slice(0, MAX_ROWS)
      .map(({ area, cdn, share }) => ({ cells: [area, cdn, formatPercent(share)] })),
    notes: [
      ...(trials.length > MAX_ROWS ? [`--json lists all ${whole(trials.length)}.`] : []),
      'Only players that fall back and report take part, with the planned CDN as their backup.',
      '"multihome learn" turns their reports into measurements.',
    ],
    terminalRows: 10,
  };
}

export function qualitySection(
  { shortfalls, belowTargetGB, gb }: Bill,
  { target, demand, assumption }: Overview,
): Section {
  const goal = `the target of ${formatPercent(target)}`;
  const nowhere = assumption
    ? 'Not known: nothing has been measured.'
    : `Nowhere: all of the demand meets ${goal}.`;
  const notes = [
    shortfalls.length > 0
      ? `${volume(belowTargetGB)}, or ${percent(belowTargetGB, gb)} of the demand, is served below ${goal}.`
      : nowhere,
  ];
  if (shortfalls.length > MAX_ROWS) notes.push(`--json lists all ${whole(shortfalls.length)} cases.`);
  if (demand.unlicensed.rows > 0)
    notes.push(`${volume(demand.unlicensed.gb)} of unlicensed demand is left out.`);
  return {
    title: 'Where quality falls short',
    columns: columns('Area', 'Profile', 'Served by', 'Success>', 'Traffic>'),
    rows: shortfalls.slice(0, MAX_ROWS).map((each) => ({
      cells: [
        each.area,
        each.profile,
        each.backup === undefined ? each.cdn : `${each.cdn} + ${each.backup}`,
        each.success > 0 ? formatPercent(each.success) : '0% or unmeasured',
        volume(each.gb),
      ],
      bar: each.gb / belowTargetGB,
    })),
    notes,
    terminalRows: 10,
  };
}
