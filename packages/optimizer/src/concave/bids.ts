import { priceOf, ratesAt, type Subproblem } from './subproblem.js';

/**
 * A subproblem in flat arrays, because nearly all of the search's time is spent going over them.
 *
 * An offer is a Lagrange multiplier: a price for one GB. Each client has one, and after those come one for
 * each client and region that could be its backup. A bid is an offer as put to one region.
 */
export interface Bids {
  /** By offer. The key is the same in every subproblem. */
  key: number[];
  gb: Float64Array;
  floor: Float64Array;
  ceiling: Float64Array;
  /** By bid. */
  offer: Int32Array;
  region: Int32Array;
  fee: Float64Array;
  backupShare: Float64Array;
  /** A bid's backup offers are `backups` from `firstBackup[bid]` up to `firstBackup[bid + 1]`. */
  firstBackup: Int32Array;
  backups: Int32Array;
}

export function bidsOf({ clients, lines }: Subproblem): Bids {
  const [dearest, cheapest] = [ratesAt(lines, 0), ratesAt(lines, -1)];
  const keyOf = (id: number, region: number): number => id * (lines.length + 1) + region + 1;
  const key = clients.map(({ id }) => keyOf(id, -1));
  const gb = clients.map((client) => client.gb);
  const floor = clients.map(() => Infinity);
  const ceiling = clients.map(() => Infinity);
  const bids = { offer: [] as number[], region: [] as number[], fee: [] as number[], share: [] as number[] };
  const firstBackup = [0];
  const backups: number[] = [];
  const addBid = (offer: number, region: number, fee: number, share: number): void => {
    bids.offer.push(offer);
    bids.region.push(region);
    bids.fee.push(fee);
    bids.share.push(share);
    firstBackup.push(backups.length);
  };

  const backupOfferIn = new Int32Array(lines.length).fill(-1);
  clients.forEach((client, offer) => {
    const firstOwn = key.length;
    for (const choice of client.choices) {
      floor[offer] = Math.min(floor[offer]!, priceOf(choice, cheapest));
      ceiling[offer] = Math.min(ceiling[offer]!, priceOf(choice, dearest));
      for (const { region, fee } of choice.backups) {
        if (backupOfferIn[region]! < firstOwn) {
          backupOfferIn[region] = key.push(keyOf(client.id, region)) - 1;
          gb.push(0);
          floor.push(cheapest[region]! + fee);
          ceiling.push(dearest[region]! + fee);
          addBid(backupOfferIn[region], region, fee, 0);
        }
        const backup = backupOfferIn[region]!;
        gb[backup] = Math.max(gb[backup]!, client.gb * choice.backupShare);
      }
      for (const { region } of choice.backups) backups.push(backupOfferIn[region]!);
      addBid(offer, choice.region, choice.fee, choice.backupShare);
    }
  });
  return {
    key,
    gb: new Float64Array(gb),
    floor: new Float64Array(floor),
    ceiling: new Float64Array(ceiling),
    offer: new Int32Array(bids.offer),
    region: new Int32Array(bids.region),
    fee: new Float64Array(bids.fee),
    backupShare: new Float64Array(bids.share),
    firstBackup: new Int32Array(firstBackup),
    backups: new Int32Array(backups),
  };
}
