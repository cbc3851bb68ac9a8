import { cheapestLeg, priceOf, ratesAt, type Leg, type Subproblem } from './subproblem.js';

/**
 * A subproblem in flat arrays, because nearly all of the search's time is spent going over them.
 *
 * An offer is a Lagrange multiplier: a price for one GB. Each client has one, and after those comes one for
 * the backup traffic of each of its possible primaries. A bid is an offer as put to one region.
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
  /** The offer for the backup traffic that taking this bid brings about, or -1, and that traffic's share. */
  backup: Int32Array;
  backupShare: Float64Array;
}

export function bidsOf({ clients, lines }: Subproblem): Bids {
  const dearest = ratesAt(lines, 0);
  const cheapest = ratesAt(lines, -1);
  let offerCount = clients.length;
  let bidCount = 0;
  for (const { choices } of clients) {
    for (const { backups } of choices) {
      if (backups.length > 0) offerCount++;
      bidCount += 1 + backups.length;
    }
  }
  const keyOf = (id: number, primary: number): number => id * (lines.length + 1) + primary + 1;
  const bids: Bids = {
    key: clients.map(({ id }) => keyOf(id, -1)),
    gb: new Float64Array(offerCount),
    floor: new Float64Array(offerCount).fill(Infinity),
    ceiling: new Float64Array(offerCount).fill(Infinity),
    offer: new Int32Array(bidCount),
    region: new Int32Array(bidCount),
    fee: new Float64Array(bidCount),
    backup: new Int32Array(bidCount),
    backupShare: new Float64Array(bidCount),
  };
  let next = 0;
  const addBid = (offer: number, { region, fee }: Leg, backup: number, backupShare: number): void => {
    bids.offer[next] = offer;
    bids.region[next] = region;
    bids.fee[next] = fee;
    bids.backup[next] = backup;
    bids.backupShare[next++] = backupShare;
  };
  const leastPrice = (legs: Leg[], rates: Float64Array): number => {
    const { region, fee } = cheapestLeg(legs, rates);
    return rates[region]! + fee;
  };

  clients.forEach(({ id, gb, choices }, offer) => {
    bids.gb[offer] = gb;
    for (const choice of choices) {
      const { region, backups, backupShare } = choice;
      bids.floor[offer] = Math.min(bids.floor[offer]!, priceOf(choice, cheapest));
      bids.ceiling[offer] = Math.min(bids.ceiling[offer]!, priceOf(choice, dearest));
      const backup = backups.length > 0 ? bids.key.length : -1;
      addBid(offer, choice, backup, backupShare);
      if (backup < 0) continue;
      bids.key.push(keyOf(id, region));
      bids.gb[backup] = gb * backupShare;
      bids.floor[backup] = leastPrice(backups, cheapest);
      bids.ceiling[backup] = leastPrice(backups, dearest);
      for (const leg of backups) addBid(backup, leg, -1, 0);
    }
  });
  return bids;
}
