import type { Evaluation } from '@multihome/optimizer';
import { billSection, qualitySection } from './bill-sections.js';
import { money, percent } from './format.js';
import type { Page } from './page.js';
import { aboutExploring, belowTarget, scope, topOf, type Point } from './points.js';

function againstNewPlan({ cost, currency, bill, replanned }: Evaluation): Point {
  if (!replanned) return {};
  const change = money(Math.abs(cost - replanned.cost), currency);
  const isSame = Math.abs(cost - replanned.cost) <= 1e-6 * cost;
  const difference = isSame ? 'the same' : `${change} ${replanned.cost < cost ? 'less' : 'more'}`;
  const quality = `with ${percent(replanned.belowTargetGB, bill.gb)} of the demand below the target`;
  return {
    sentence: `A new plan would cost ${difference}, ${quality}${replanned.optimal ? '' : ' (the search stopped early)'}.`,
    figure: { label: 'With a new plan', value: money(replanned.cost, currency) },
  };
}

export function evaluationPage(result: Evaluation): Page {
  const { cost, currency, bill } = result;
  return {
    title: 'Plan evaluation',
    ...topOf([
      { sentence: scope(result, bill) },
      { sentence: result.assumption },
      {
        sentence: `On this demand the plan costs ${money(cost, currency)}.`,
        figure: { label: 'Cost', value: money(cost, currency) },
      },
      againstNewPlan(result),
      aboutExploring(result, bill),
      { figure: { label: 'Demand below target', value: belowTarget(bill.belowTargetGB, result) } },
    ]),
    sections: [billSection(bill, result), qualitySection(bill, result)],
    warnings: [...result.warnings, ...bill.breaches],
  };
}
