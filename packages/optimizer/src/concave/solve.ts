import { cheapestAt } from '../envelope.js';
import type { Region } from '../input/price-list.js';
import { addUsage } from '../ledger.js';
import type { Option } from '../options.js';
import { bandOf, type Assignment, type Band, type Problem, type Solution } from '../pools.js';
import { emptyUsage, totalCost } from '../pricing.js';
import { refine, stageOf, type Lot, type Stage } from '../stage.js';
import type { Watch } from '../watch.js';
import { descend } from './descend.js';
import { branchAndBound } from './search.js';
import type { Choice, Client, Line, Selection, Subproblem } from './subproblem.js';

/** Of the bill. What is left between cost and bound is rounding. */
const TOLERANCE = 1e-10;

/** Neighbouring tiers at one price are one line. */
function linesOf({ tiers }: Region): Line[] {
  const lines: Line[] = [];
  for (const { perGB, intercept, fromGB, toGB } of tiers) {
    if (lines.at(-1)?.rate === perGB) lines.at(-1)!.toGB = toGB;
    else lines.push({ rate: perGB, intercept, fromGB, toGB });
  }
  return lines;
}

function choicesOf(options: Option[], { density }: Lot): Choice[] {
  const choices: Choice[] = [];
  for (const { primary, backup, backupShare } of options) {
    if (choices.at(-1)?.region !== primary.index) {
      choices.push({ region: primary.index, fee: density * primary.perRequest, backupShare, backups: [] });
    }
    if (backup && backupShare > 0) {
      choices.at(-1)!.backups.push({ region: backup.index, fee: density * backup.perRequest });
    }
  }
  return choices;
}

function clientsOf(pools: Option[][], { lots }: Stage): Client[] {
  const clients: Client[] = [];
  pools.forEach((options, pool) => {
    for (const lot of lots[pool]!.flat()) {
      clients.push({ id: 2 * clients.length, gb: lot.gb, choices: choicesOf(options, lot) });
    }
  });
  return clients;
}

/** The bands must be cut wherever the assignment is. */
function costOf({ market }: Problem, bands: Band[][], { cuts, shares }: Assignment): number {
  const usage = emptyUsage(market.prices);
  bands.forEach((own, pool) => {
    for (const { gb, requests, lowest } of own) {
      if (gb > 0) addUsage(usage, shares[pool]![bandOf(cuts[pool]!, lowest)]![0]!.option, gb, requests);
    }
  });
  return totalCost(market.prices, usage);
}

/**
 * Solves problem Q. The search runs on lots, which can only cost less than the rows that they stand for.
 * Its answer is then priced on the rows, and the bands are cut where that answer changes CDN, so that the
 * lots price it exactly from then on. When no answer is cheaper on the lots, the best one is optimal.
 */
export function solveConcave(problem: Problem, watch: Watch): Solution {
  const { expired, found, proved } = watch;
  const lines = problem.market.prices.regions.map(linesOf);
  const open = lines.map((_, region) => region);
  let stage = stageOf(problem);
  const onLots = (): Subproblem => ({
    clients: clientsOf(problem.pools, stage),
    lines,
    open,
    baseGB: new Float64Array(lines.length),
  });

  let best: { cost: number; assignment: Assignment; lines: Selection['lines'] } | undefined;
  /** Returns whether that cut a band, and so changed the lots. */
  const tryOnRows = (selection: Selection): boolean => {
    const chosen = selection.lines.toSorted(([a], [b]) => a - b);
    const assignment = cheapestAt(problem.pools, ({ index }) => chosen[index]![1].rate);
    const needed = assignment.cuts.map((own, pool) =>
      own.filter((cut) => stage.bands[pool]!.some(({ lowest, highest }) => lowest < cut && cut <= highest)),
    );
    const finer = refine(problem, stage, needed);
    stage = finer ?? stage;
    const cost = costOf(problem, stage.bands, assignment);
    found(cost);
    if (!best || cost < best.cost) best = { cost, assignment, lines: chosen };
    return finer !== undefined;
  };

  const cheapestLines = open.map((region): [number, Line] => [region, lines[region]!.at(-1)!]);
  tryOnRows(descend(onLots(), cheapestLines));
  let lowerBound = 0;
  for (;;) {
    const tolerance = TOLERANCE * best!.cost;
    const search = { tolerance, expired, found, proved, offers: new Map() };
    const outcome = branchAndBound(onLots(), best!.cost, search);
    lowerBound = Math.max(lowerBound, Math.min(outcome.bound, best!.cost));
    const lotsChanged = outcome.best !== undefined && tryOnRows(outcome.best);
    if (!lotsChanged || expired() || lowerBound >= best!.cost - 10 * tolerance) {
      return { assignment: best!.assignment, lowerBound };
    }
  }
}
