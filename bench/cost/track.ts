import type { DemandRow, Inputs, Optimization, PriceListFile } from '@multihome/optimizer';
import { Demand } from '../../packages/optimizer/src/input/demand.js';
import { buildMarket } from '../../packages/optimizer/src/market.js';
import type { Clients } from '../../packages/optimizer/src/options.js';
import { paperPerformance, priceList } from './market.js';
import { planMonth, type Name, type Outcome, type Planned } from './strategies.js';

export const CLIENTS = ['passive', 'active'] as const;

/** At list prices. The rows are packed once, for all the tracks that will use them. */
export const inputsOf = (rows: DemandRow[]): Inputs => ({
  cdns: priceList(),
  performance: paperPerformance(),
  demand: new Demand(Demand.tableOf(rows)),
});

export interface Month {
  /** With the choices that were made on the month before. */
  billed: Record<Name, Outcome>;
  /** With choices made on this month's own demand. */
  hindsight: Omit<Optimization, 'plan'>;
}

/** Follows one kind of client under one price list. The first month that it is given is only planned on. */
export class Track {
  readonly months: Month[] = [];
  private planned: Planned | undefined;

  constructor(
    readonly clients: Clients,
    private readonly cdns: PriceListFile,
  ) {}

  async add(month: Inputs): Promise<void> {
    const inputs = { ...month, cdns: this.cdns };
    const market = buildMarket(inputs);
    const billed = this.planned?.billOn(market);
    this.planned = await planMonth(inputs, this.clients, market);
    const { plan: _, ...hindsight } = this.planned.result;
    if (billed) this.months.push({ billed, hindsight });
  }
}
