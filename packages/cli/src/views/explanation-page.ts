import { formatPercent, type Alternative, type Explanation } from '@multihome/optimizer';
import { amount, money, price, volume, whole } from './format.js';
import { columns, type Page, type Row } from './page.js';

const nameOf = ({ cdn, backup }: Alternative): string => (backup === undefined ? cdn : `${cdn} + ${backup}`);

function reason({ alternatives, target, currency }: Explanation): string {
  const chosen = alternatives.filter(({ weight }) => weight > 0);
  const others = alternatives.filter(({ weight }) => weight === 0);
  const goal = `the target of ${formatPercent(target)}`;
  if (chosen.length > 1) return 'It is split, which lets the plan meet a limit or a commitment exactly.';
  if (others.length === 0) return 'No other CDN may serve it.';
  const { meetsTarget, success } = chosen[0]!;
  if (!meetsTarget) {
    return others.some((other) => other.success > success + 1e-12)
      ? `That misses ${goal}, and another choice does better: the plan was not made for this demand.`
      : `Nothing meets ${goal} here, and nothing comes nearer.`;
  }
  if (!others.some((other) => other.meetsTarget)) return `Nothing else meets ${goal}.`;
  const next = others.find((other) => other.meetsTarget && other.breaches.length === 0);
  if (!next) return `Every other choice that meets ${goal} would break a contract.`;
  const change = money(Math.abs(next.costChange), currency);
  return next.costChange >= -1e-9
    ? `It is the cheapest choice that meets ${goal}. The next, ${nameOf(next)}, would add ${change}.`
    : `${nameOf(next)} also meets ${goal} and would save ${change}: the plan is not the optimum for this demand.`;
}

function rowOf(alternative: Alternative): Row {
  const { weight, success, meetsTarget, costChange, breaches } = alternative;
  const verdict: string[] = [];
  if (weight > 0) verdict.push(weight === 1 ? 'chosen' : `chosen for ${formatPercent(weight)}`);
  if (!meetsTarget) verdict.push('below the target');
  if (breaches.length > 0) verdict.push('alone, breaks a contract');
  const change = weight === 1 ? '' : `${costChange > 1e-9 ? '+' : ''}${amount(costChange)}`;
  const { region, perGB } = alternative;
  return {
    cells: [nameOf(alternative), region, formatPercent(success), price(perGB), change, verdict.join(', ')],
  };
}

export function explanationPage(explanation: Explanation): Page {
  const { object, area, profile, gb, requests, alternatives, excluded, otherProfiles } = explanation;
  const chosen = alternatives.filter(({ weight }) => weight > 0).map(nameOf);
  const notes = [
    ...excluded.map((each) => `${each.cdn} ${each.reason}.`),
    ...explanation.rankings.map(({ cdns }) => `Order in the manifest: ${cdns.join(', ')}.`),
    ...(otherProfiles.length > 0 ? [`Other profiles here (--profile): ${otherProfiles.join(', ')}.`] : []),
  ];
  return {
    title: `${object} in ${area}, profile ${profile}`,
    lead: [
      explanation.inDemand
        ? `${volume(gb)} in ${whole(requests)} requests goes to ${chosen.join(' and ')}.`
        : `The demand has no such row, so a default sends it to ${chosen.join(' and ')}. Figures are for one GB.`,
      reason(explanation),
      ...(explanation.assumption ? [explanation.assumption] : []),
    ],
    figures: [],
    sections: [
      {
        title: 'If only this demand moved',
        columns: columns('CDN', 'Region', 'Success>', 'Per GB>', 'Bill changes>', 'Note'),
        rows: alternatives.map(rowOf),
        notes,
      },
    ],
    warnings: [],
  };
}
