import { CDNS, type Traffic } from '../../protocol.js';

/** One viewer's bill is a fraction of a cent. The page names this number. */
const VIEWERS = 100_000;
export const PER_10K_REQUESTS = 0.01;

/** What it costs if `VIEWERS` people fetch what this player has. Abandoned bytes are paid for too. */
export function billOf({ cdns }: Traffic): { dollars: number; gb: number } {
  const bill = { dollars: 0, gb: 0 };
  cdns.forEach(({ bytes, requests }, cdn) => {
    const gb = (VIEWERS * bytes) / 1e9;
    bill.gb += gb;
    bill.dollars += gb * CDNS[cdn]!.perGB + ((VIEWERS * requests) / 10_000) * PER_10K_REQUESTS;
  });
  return bill;
}
