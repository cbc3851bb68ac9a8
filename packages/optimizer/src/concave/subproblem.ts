/**
 * A concave tiered bill is the least of straight lines, one for each tier. Once every region has a line,
 * each client takes its cheapest choice, so the only decision is a line for each region.
 */

export interface Line {
  /** For one GB. */
  rate: number;
  intercept: number;
  /** The volumes at which this line is the region's true bill. */
  fromGB: number;
  toGB: number;
}

/** Delivery through one region. `fee` is what the requests for one GB cost there. */
export interface Leg {
  region: number;
  fee: number;
}

/** A primary. If it has backups, the cheapest of them carries a further `backupShare`. */
export interface Choice extends Leg {
  backupShare: number;
  backups: Leg[];
}

/** A volume of demand that goes one way: a client as in facility location, and not a player. */
export interface Client {
  /** Even at first. Once its primary is settled, what is left for a backup goes on as `id + 1`. */
  id: number;
  gb: number;
  choices: Choice[];
}

export interface Subproblem {
  clients: Client[];
  /** By region: the lines still possible, dearest first. */
  lines: Line[][];
  /** The regions whose line is chosen and paid for here. Any other has one line, already paid for. */
  open: number[];
  /** By open region: the volume that is certain to go there. */
  baseGB: Float64Array;
}

/** A line for each open region, and what they cost with every client on its cheapest choice. */
export interface Selection {
  cost: number;
  lines: [region: number, line: Line][];
}

export function cheapestLeg(legs: Leg[], rates: Float64Array): Leg {
  let best = legs[0]!;
  for (let at = 1; at < legs.length; at++) {
    const leg = legs[at]!;
    if (rates[leg.region]! + leg.fee < rates[best.region]! + best.fee) best = leg;
  }
  return best;
}

export function priceOf(choice: Choice, rates: Float64Array): number {
  const own = rates[choice.region]! + choice.fee;
  if (choice.backups.length === 0) return own;
  const backup = cheapestLeg(choice.backups, rates);
  return own + choice.backupShare * (rates[backup.region]! + backup.fee);
}

export function cheapestChoice(choices: Choice[], rates: Float64Array): Choice {
  let best = choices[0]!;
  let least = Infinity;
  for (const choice of choices) {
    const price = priceOf(choice, rates);
    if (price < least) {
      best = choice;
      least = price;
    }
  }
  return best;
}

/** By region, the rate of its dearest (`0`) or its cheapest (`-1`) remaining line. */
export function ratesAt(lines: Line[][], end: 0 | -1): Float64Array {
  const rates = new Float64Array(lines.length);
  for (let region = 0; region < lines.length; region++) rates[region] = lines[region]!.at(end)!.rate;
  return rates;
}

/** Calls `visit` for each region that a client might use; for some, more than once. */
function forEachRegion({ choices }: Client, visit: (region: number) => void): void {
  for (const choice of choices) {
    visit(choice.region);
    for (const backup of choice.backups) visit(backup.region);
  }
}

/** Splits a problem into parts that share no open region, smallest first. */
export function independentParts(problem: Subproblem): Subproblem[] {
  // A union-find over the open regions. The others have -1.
  const parent = new Int32Array(problem.lines.length).fill(-1);
  for (const region of problem.open) parent[region] = region;
  const rootOf = (region: number): number => {
    if (parent[region] !== region) parent[region] = rootOf(parent[region]!);
    return parent[region]!;
  };
  const anchors = problem.clients.map((client) => {
    let anchor = -1;
    forEachRegion(client, (region) => {
      if (parent[region]! < 0) return;
      if (anchor < 0) anchor = region;
      else parent[rootOf(region)] = rootOf(anchor);
    });
    return anchor;
  });
  const parts = new Map<number, Subproblem>();
  for (const region of problem.open) {
    if (!parts.has(rootOf(region))) parts.set(rootOf(region), { ...problem, clients: [], open: [] });
    parts.get(rootOf(region))!.open.push(region);
  }
  problem.clients.forEach((client, at) => parts.get(rootOf(anchors[at]!))!.clients.push(client));
  return [...parts.values()].sort((a, b) => a.open.length - b.open.length);
}
