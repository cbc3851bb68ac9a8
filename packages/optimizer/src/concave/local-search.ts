import { leastBy } from '../options.js';
import {
  cheapestChoice,
  cheapestLeg,
  ratesAt,
  type Line,
  type Selection,
  type Subproblem,
} from './subproblem.js';

/**
 * From the given lines, alternately gives each client its cheapest choice and each region the line for its
 * volume, until the cost stops falling.
 */
export function descend({ clients, lines, open, baseGB }: Subproblem, start: Selection['lines']): Selection {
  const rates = ratesAt(lines, 0);
  const gb = new Float64Array(lines.length);
  let best: Selection = { cost: Infinity, lines: start };
  for (;;) {
    for (const [region, line] of best.lines) rates[region] = line.rate;
    gb.fill(0);
    let cost = 0;
    for (const client of clients) {
      const { region, fee, backups, backupShare } = cheapestChoice(client.choices, rates);
      gb[region]! += client.gb;
      cost += client.gb * fee;
      if (backups.length === 0) continue;
      const backup = cheapestLeg(backups, rates);
      gb[backup.region]! += client.gb * backupShare;
      cost += client.gb * backupShare * backup.fee;
    }
    const chosen = open.map((region): [number, Line] => {
      const volume = gb[region]! + baseGB[region]!;
      const line = leastBy(lines[region]!, ({ intercept, rate }) => intercept + rate * volume);
      cost += line.intercept + line.rate * volume;
      gb[region] = 0;
      return [region, line];
    });
    for (let region = 0; region < gb.length; region++) cost += gb[region]! * rates[region]!;
    if (cost >= best.cost) return best;
    const isStable = chosen.every(([region, line]) => line.rate === rates[region]);
    best = { cost, lines: chosen };
    if (isStable) return best;
  }
}

/** Tries each region at its cheapest and at its dearest line, for as long as that finds a lower cost. */
export function localSearch(
  problem: Subproblem,
  start: Selection['lines'],
  expired: () => boolean,
): Selection {
  let best = descend(problem, start);
  for (let improved = true; improved;) {
    improved = false;
    for (const [at, region] of problem.open.entries()) {
      for (const line of [problem.lines[region]!.at(-1)!, problem.lines[region]![0]!]) {
        if (line === best.lines[at]![1]) continue;
        if (expired()) return best;
        const trial = descend(problem, best.lines.with(at, [region, line]));
        if (trial.cost < best.cost * (1 - 1e-12)) [best, improved] = [trial, true];
      }
    }
  }
  return best;
}
