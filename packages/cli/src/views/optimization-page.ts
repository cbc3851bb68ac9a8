import type { Comparison, Optimization, Strategy, Today } from '@multihome/optimizer';
import { billSection, exploringSection, qualitySection, todaySection } from './bill-sections.js';
import { amount, money, percent, volume } from './format.js';
import { columns, type Page, type Row, type Section } from './page.js';
import { aboutExploring, belowTarget, scope, topOf, type Point } from './points.js';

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

function comparisonSection(result: Result): Section {
  const { comparisons, cost, bill } = result;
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
        belowTarget(each.belowTargetGB, result),
        flaws.flat().join(', '),
      ],
      style: isFair(each) ? undefined : 'muted',
      bar: each.cost / dearest,
    };
  };
  const own = ['This plan', amount(cost), '', belowTarget(bill.belowTargetGB, result), ''];
  const hasSingle = comparisons.some(({ strategy }) => strategy === 'bestSingle');
  return {
    title: 'Against the baselines',
    columns: columns('Strategy', 'Cost>', 'Plan saves>', 'Below target>', 'Note'),
    rows: [{ cells: own, style: 'strong', bar: cost / dearest }, ...comparisons.map(rowOf)],
    notes: hasSingle ? [] : ['No single CDN may serve all of the demand.'],
  };
}

function againstToday(today: Today, { currency, demand, exploring, bill }: Result): Point[] {
  const { cost, saving, belowTargetGB, gb } = today;
  const change = `${money(Math.abs(saving), currency)}, or ${percent(Math.abs(saving), cost)},`;
  const isDearer = saving < -1e-9 * cost;
  const verdict = isDearer ? `adds ${change} to that` : `saves ${change} on that`;
  const points: Point[] = [
    {
      sentence: `Today you pay ${money(cost, currency)}, by these price lists.`,
      figure: { label: "Today's bill", value: money(cost, currency) },
    },
    {
      sentence: `The plan ${verdict}${exploring ? ', exploring included' : ''}.`,
      figure: {
        label: isDearer ? 'More than today' : 'Saved on today',
        value: money(Math.abs(saving), currency),
      },
    },
  ];
  if (belowTargetGB > 0) {
    const planned = percent(bill.belowTargetGB, bill.gb);
    points.push({
      sentence: `Today ${percent(belowTargetGB, gb)} of the traffic misses the target; with the plan, ${planned}.`,
    });
  }
  if (demand.unlicensed.gb > 0) {
    points.push({
      sentence: `Today's bill includes ${volume(demand.unlicensed.gb)} that the rules bar, and the plan's does not.`,
    });
  }
  return points;
}

/** The single CDN is what most publishers start from; the cheapest baseline is the hardest to beat. */
function againstBaselines({ comparisons, cost, currency }: Result): Point[] {
  const rivals = comparisons.filter((each) => isFair(each) && each.strategy !== 'costOnly');
  const [cheapest] = rivals.toSorted((a, b) => a.cost - b.cost);
  const single = rivals.find(({ strategy }) => strategy === 'bestSingle');
  return [...new Set([single, cheapest])].flatMap((rival) => {
    if (!rival) return [];
    const saved = Math.max(0, rival.cost - cost);
    const label = rival === single ? 'the best single CDN' : 'the best baseline';
    const which = `${label} (${rival.cdn ?? STRATEGIES[rival.strategy].toLowerCase()})`;
    const share = percent(saved, rival.cost);
    const sentence =
      saved > 1e-9 * cost
        ? `It saves ${money(saved, currency)}, or ${share}, on ${which}.`
        : `It costs the same as ${which}.`;
    return { sentence, figure: { label: `Saved on ${label}`, value: share } };
  });
}

export function optimizationPage(result: Result): Page {
  const { today, cost, lowerBound, gap, optimal, currency, bill, exploring } = result;
  const proof = optimal
    ? 'No plan at this quality costs less.'
    : `The search stopped early. No plan costs less than ${money(lowerBound, currency)}: a gap of ${percent(gap)}.`;
  return {
    title: 'Delivery plan',
    ...topOf([
      ...(today ? againstToday(today, result) : []),
      { sentence: scope(result, bill) },
      { sentence: result.assumption },
      {
        sentence: `The plan costs ${money(cost, currency)}. ${proof}`,
        figure: { label: 'Cost', value: money(cost, currency) },
      },
      { figure: { label: 'Lower bound', value: money(lowerBound, currency) } },
      ...againstBaselines(result),
      aboutExploring(result, bill),
      { figure: { label: 'Demand below target', value: belowTarget(bill.belowTargetGB, result) } },
    ]),
    sections: [
      ...(today ? [todaySection(today)] : []),
      billSection(bill, result),
      comparisonSection(result),
      qualitySection(bill, result),
      ...(exploring ? [exploringSection(exploring)] : []),
    ],
    warnings: result.warnings,
  };
}
