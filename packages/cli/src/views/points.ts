import { formatPercent, type Bill, type Overview } from '@multihome/optimizer';
import { counted, money, percent, volume } from './format.js';
import type { Page } from './page.js';

/** Something to say at the top of a page: as a sentence, and perhaps also as a headline figure. */
export interface Point {
  sentence?: string;
  figure?: Page['figures'][number];
}

export const topOf = (points: Point[]): Pick<Page, 'lead' | 'figures'> => ({
  lead: points.flatMap(({ sentence }) => sentence ?? []),
  figures: points.flatMap(({ figure }) => figure ?? []),
});

export function scope({ demand, target, clients }: Overview, { gb }: Bill): string {
  const what = `${volume(gb)}, ${counted(demand.objects, 'object')}, ${counted(demand.areas, 'area')}`;
  return `${what}; ${clients} clients; quality target ${formatPercent(target)}.`;
}

/** Nothing can be said to fall short where nothing was measured. */
export const belowTarget = (gb: number, { bill, assumption }: Overview & { bill: Bill }): string =>
  assumption ? 'not known' : percent(gb, bill.gb);

export function aboutExploring({ exploring, currency }: Overview, bill: Bill): Point {
  if (!exploring) return {};
  const { gb, cost } = exploring;
  const change = `${cost < 0 ? 'takes off' : 'adds'} ${money(Math.abs(cost), currency)}`;
  return {
    sentence:
      `Exploring sends ${percent(gb, bill.gb)} of the traffic to CDNs that are unmeasured or stale. ` +
      `That ${change}, for ${money(bill.cost + cost, currency)} in all.`,
    figure: { label: 'Exploring', value: `${cost < 0 ? '' : '+'}${money(cost, currency)}` },
  };
}
