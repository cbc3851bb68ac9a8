import { optimize, type CdnEntry, type Inputs, type PriceListFile } from '@multihome/optimizer';
import { sumOf } from '../../packages/optimizer/src/lists.js';
import type { CdnName } from './market.js';

/** What a commitment takes off the list price. An assumption: real ones are not published. */
const COMMITMENT_DISCOUNT = 0.2;

export const SIZES = [0.1, 0.25, 0.5];

export interface Contract {
  name: string;
  size: number;
  cdns: PriceListFile;
}

type Terms = Partial<Record<CdnName, Partial<CdnEntry>>>;

/** Contracts as they might be agreed on the strength of one month at list prices. Each binds in that month. */
export async function contractsFor(inputs: Inputs): Promise<Contract[]> {
  const { cdns } = inputs.cdns;
  const premium = cdns.find(({ id }) => id === 'premium')!;
  const { bill } = await optimize(inputs);
  const billOf = (name: CdnName): { cost: number; gb: number } => bill.cdns.find(({ id }) => id === name)!;
  const alone = await optimize({ ...inputs, cdns: { cdns: [premium] } });
  const perGB = sumOf(alone.bill.cdns[0]!.regions, ({ trafficCost }) => trafficCost) / bill.gb;

  const commitment = (size: number): Terms => ({
    premium: {
      commitment: {
        includedGB: size * bill.gb,
        fee: size * bill.gb * perGB * (1 - COMMITMENT_DISCOUNT),
        overagePerGB: perGB,
      },
      regions: premium.regions.map((region) => ({ ...region, tiers: undefined })),
    },
  });
  const minimumSpend = (size: number): Terms => ({
    regional: { minimumSpend: billOf('regional').cost + size * bill.cost },
  });
  const cap = (size: number): Terms => ({
    budget: { maxShare: ((1 - size) * billOf('budget').gb) / bill.gb },
  });
  const kinds: Record<string, (size: number) => Terms> = {
    Commitment: commitment,
    'Minimum spend': minimumSpend,
    Cap: cap,
    'All three': (size) => ({ ...commitment(size), ...minimumSpend(size), ...cap(size) }),
  };

  return Object.entries(kinds).flatMap(([name, termsAt]) =>
    SIZES.map((size) => ({
      name,
      size,
      cdns: { cdns: cdns.map((cdn) => ({ ...cdn, ...termsAt(size)[cdn.id as CdnName] })) },
    })),
  );
}
