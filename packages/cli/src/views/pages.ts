import {
  formatPercent,
  type Bill,
  type Comparison,
  type Evaluation,
  type Optimization,
  type Overview,
  type Strategy,
} from '@multihome/optimizer';
import { billSection, qualitySection } from './bill-sections.js';
import { amount, counted, money, percent, volume } from './format.js';
import { columns, type Page, type Row, type Section } from './page.js';

type Result = Omit<Optimization, 'plan'>;

const STRATEGIES: Record<Strategy, string> = {
  greedy: 'Greedy',
  roundRobin: 'Round robin',
  perfOnly: 'Performance only',
  bestSingle: 'Best single CDN',
  costOnly: 'Cost only',
};

const nameOf = ({ strategy, cdn }: Comparison): string => STRATEGIES[strategy] + (cdn ? ` (${cdn})` : '');
const isFair = ({ meetsTarget, keepsContracts }: Comparison): boolean => meetsTarget && keepsContracts;

function scope({ demand, target, clients }: Overview, { gb }: Bill): string {
  const what = `${volume(gb)}, ${counted(demand.objects, 'object')}, ${counted(demand.areas, 'area')}`;
  return `${what}; ${clients} clients; quality target ${formatPercent(target)}.`;
}

function comparisonSection({ comparisons, cost, bill }: Result): Section {
  const dearest = Math.max(cost, ...comparisons.map((each) => each.cost));
  const rowOf = (each: Comparison): Row => {
    const flaws = [
      each.meetsTarget ? [] : 'misses the target',
      each.keepsContracts ? [] : 'breaks a contract',
    ];
    const saving = each.cost >= cost * (1 - 1e-9) ? percent(Math.max(0, each.cost - cost), each.cost) : '';
    return {
      cells: [
        nameOf(each),
        amount(each.cost),
        saving,
        percent(each.belowTargetGB, bill.gb),
        flaws.flat().join(', '),
      ],
      style: isFair(each) ? undefined : 'muted',
      bar: each.cost / dearest,
    };
  };
  const own = ['This plan', amount(cost), '', percent(bill.belowTargetGB, bill.gb), ''];
  const hasSingle = comparisons.some(({ strategy }) => strategy === 'bestSingle');
  return {
    title: 'Against the baselines',
    columns: columns('Strategy', 'Cost>', 'Plan saves>', 'Below target>', 'Note'),
    rows: [{ cells: own, style: 'strong', bar: cost / dearest }, ...comparisons.map(rowOf)],
    notes: hasSingle ? [] : ['No single CDN may serve all of the demand.'],
  };
}

export function optimizationPage(result: Result): Page {
  const { cost, lowerBound, gap, optimal, currency, bill } = result;
  const proof = optimal
    ? 'No plan at this quality costs less.'
    : `The search stopped early. No plan costs less than ${money(lowerBound, currency)}: a gap of ${percent(gap)}.`;
  const rivals = result.comparisons.filter((each) => isFair(each) && each.strategy !== 'costOnly');
  // The single CDN is what most publishers start from; the cheapest baseline is the hardest to beat.
  const [cheapest] = rivals.toSorted((a, b) => a.cost - b.cost);
  const single = rivals.find(({ strategy }) => strategy === 'bestSingle');
  const headline = [...new Set([single, cheapest])].flatMap((rival) => {
    if (!rival) return [];
    const saved = Math.max(0, rival.cost - cost);
    const label = rival === single ? 'the best single CDN' : 'the best baseline';
    const which = `${label} (${rival.cdn ?? STRATEGIES[rival.strategy].toLowerCase()})`;
    const share = percent(saved, rival.cost);
    const sentence =
      saved > 1e-9 * cost
        ? `It saves ${money(saved, currency)}, or ${share}, on ${which}.`
        : `It costs the same as ${which}.`;
    return [{ sentence, figure: { label: `Saved on ${label}`, value: share } }];
  });
  return {
    title: 'Delivery plan',
    lead: [
      scope(result, bill),
      `The plan costs ${money(cost, currency)}. ${proof}`,
      ...headline.map(({ sentence }) => sentence),
    ],
    figures: [
      { label: 'Cost', value: money(cost, currency) },
      { label: 'Lower bound', value: money(lowerBound, currency) },
      ...headline.map(({ figure }) => figure),
      { label: 'Demand below target', value: percent(bill.belowTargetGB, bill.gb) },
    ],
    sections: [billSection(bill, result), comparisonSection(result), qualitySection(bill, result)],
    warnings: result.warnings,
  };
}

export function evaluationPage(result: Evaluation): Page {
  const { cost, currency, bill, replanned } = result;
  const lead = [scope(result, bill), `On this demand the plan costs ${money(cost, currency)}.`];
  const figures = [{ label: 'Cost', value: money(cost, currency) }];
  if (replanned) {
    const change = money(Math.abs(cost - replanned.cost), currency);
    const isSame = Math.abs(cost - replanned.cost) <= 1e-6 * cost;
    const difference = isSame ? 'the same' : `${change} ${replanned.cost < cost ? 'less' : 'more'}`;
    const quality = `with ${percent(replanned.belowTargetGB, bill.gb)} of the demand below the target`;
    lead.push(
      `A new plan would cost ${difference}, ${quality}${replanned.optimal ? '' : ' (the search stopped early)'}.`,
    );
    figures.push({ label: 'With a new plan', value: money(replanned.cost, currency) });
  }
  return {
    title: 'Plan evaluation',
    lead,
    figures: [...figures, { label: 'Demand below target', value: percent(bill.belowTargetGB, bill.gb) }],
    sections: [billSection(bill, result), qualitySection(bill, result)],
    warnings: [...result.warnings, ...bill.breaches],
  };
}
