import { MultihomeError } from '@multihome/manifest';
import type { Highs } from 'highs';
import { addUsage } from '../ledger.js';
import type { Option, Share } from '../options.js';
import type { Assignment, Band, Cuts, Problem, Solution } from '../pools.js';
import { emptyUsage, totalCost } from '../pricing.js';
import { refine, stageOf, type Lot, type Stage } from '../stage.js';
import type { Watch } from '../watch.js';
import { Formulation } from './formulation.js';
import type { Answer, Settings } from './program.js';
import { infeasibility } from './reach.js';

/** Of the bill: HiGHS computes to about this precision. */
const TOLERANCE = 1e-7;
const MIP_OPTIONS = { mip_rel_gap: TOLERANCE / 10, mip_abs_gap: 1e-9, mip_feasibility_tolerance: 1e-7 };

/** With few picks to make, plain branching proves the optimum sooner than heuristics and restarts find it. */
const FEW_PICKS = 150;
const JUST_BRANCH = {
  mip_allow_restart: false,
  mip_heuristic_run_rins: false,
  mip_heuristic_run_rens: false,
  mip_heuristic_run_root_reduced_cost: false,
  mip_heuristic_run_feasibility_jump: false,
};

const formulate = (problem: Problem, { lots }: Stage): Formulation =>
  new Formulation(
    problem,
    lots.map((own) => own.flat()),
  );

/** Drops the solver's dust, and rounds so that the plan's weights are the ones billed. */
function sharesOf(options: Option[], weights: number[]): Share[] {
  const total = weights.reduce((sum, weight) => sum + (weight > 1e-10 ? weight : 0), 0);
  return options.flatMap((option, at) =>
    weights[at]! > 1e-10 ? [{ option, weight: Number((weights[at]! / total).toFixed(12)) }] : [],
  );
}

/** Densities span many powers of ten, so a band is cut by ratio. */
function quarters({ lowest, highest }: Band): number[] {
  const from = Math.max(lowest, highest * 1e-9);
  return [0.25, 0.5, 0.75].map((part) => from * (highest / from) ** part);
}

/**
 * Gives every row of a band the average split of its lots, which keeps each CDN's volume. Only request fees
 * can differ from the lots' own, and only where a band's two lots went different ways: those are to be cut.
 */
function spread(
  problem: Problem,
  stage: Stage,
  weightsOf: (lot: Lot, options: number) => Float64Array,
): { assignment: Assignment; cost: number; finer: Cuts } {
  const usage = emptyUsage(problem.market.prices);
  const finer: Cuts = problem.pools.map(() => []);
  const shares = problem.pools.map((options, pool) =>
    stage.bands[pool]!.map((band, at) => {
      const lots = stage.lots[pool]![at]!;
      const weights = lots.map((lot) => weightsOf(lot, options.length));
      const [sparse, dense] = weights;
      if (dense?.some((weight, option) => Math.abs(weight - sparse![option]!) > 1e-9)) {
        finer[pool]!.push(...quarters(band));
      }
      const mean = (option: number): number =>
        lots.reduce((sum, { gb }, lot) => sum + gb * weights[lot]![option]!, 0) / band.gb;
      const split = sharesOf(
        options,
        options.map((_, option) => mean(option)),
      );
      for (const { option, weight } of split)
        addUsage(usage, option, weight * band.gb, weight * band.requests);
      return split;
    }),
  );
  return { assignment: { cuts: stage.cuts, shares }, cost: totalCost(problem.market.prices, usage), finer };
}

interface Found {
  cost: number;
  assignment: Assignment;
  /** The binaries: which tier each region reaches, and which level each CDN bills. */
  picks: number[];
}

/** The state of one search: the bands as finely as they have been cut, and the best plan and bound so far. */
class ContractSearch {
  best: Found | undefined;
  lowerBound = 0;
  private stage: Stage;

  constructor(
    private readonly problem: Problem,
    private readonly highs: Highs,
    private readonly watch: Watch,
    private readonly settings: Settings,
  ) {
    this.stage = stageOf(problem);
  }

  /** Picks tiers and levels, and prices them on the rows. Returns whether another round could do better. */
  round(): boolean {
    const { stage } = this;
    const formulation = formulate(this.problem, stage);
    const { values, bound, infeasible } = this.pick(formulation);
    if (infeasible && !this.best) throw infeasibility(this.problem);
    if (!values) return false;
    this.lowerBound = Math.max(this.lowerBound, bound * formulation.moneyUnit);
    const picks = formulation.program.binaries.map((variable) => Math.round(values[variable]!));
    const { cost } = this.priceOnRows(picks, values);
    const isProven = cost - this.lowerBound <= TOLERANCE * cost;
    return this.stage !== stage && !isProven && !this.watch.expired();
  }

  private pick({ program, moneyUnit }: Formulation): Answer {
    const { highs, watch, best } = this;
    const settings = { ...MIP_OPTIONS, ...this.settings };
    const secondsLeft = watch.secondsLeft();
    const limit = secondsLeft < Infinity ? { time_limit: Math.max(secondsLeft, 0.01) } : undefined;
    const style = program.binaries.length <= FEW_PICKS ? JUST_BRANCH : undefined;
    const onBounds = (objective: number, bound: number): void => {
      watch.found(objective * moneyUnit);
      watch.proved(bound * moneyUnit);
      watch.report();
    };
    const answer = program.solve(highs, { ...settings, ...style, ...limit }, best?.picks, onBounds);
    if (answer.values || answer.infeasible || best) return answer;
    // There must be a plan to return, even if finding the first takes longer than the limit.
    return program.solve(highs, { ...settings, mip_max_improving_sols: 1 }, undefined, onBounds);
  }

  /**
   * With the picks fixed, cuts the bands until the rows cost what the lots do. Returns the best plan so far.
   *
   * @param fallback Values for the present bands. Rounding the picks can leave a limit just out of reach.
   */
  private priceOnRows(picks: number[], fallback?: Float64Array): Found {
    const { problem } = this;
    const { program, firstVariable, moneyUnit } = formulate(problem, this.stage);
    program.fixBinaries(picks);
    const exact = program.solve(this.highs, this.settings);
    const values = exact.values ?? fallback;
    if (!values) return this.best!;
    const { assignment, cost, finer } = spread(problem, this.stage, (lot, options) =>
      values.subarray(firstVariable.get(lot)).subarray(0, options),
    );
    if (!this.best || cost < this.best.cost) this.best = { cost, assignment, picks };
    const isTight = cost - exact.objective * moneyUnit <= (TOLERANCE / 10) * cost;
    const next = isTight || this.watch.expired() ? undefined : refine(problem, this.stage, finer);
    if (!next) return this.best;
    this.stage = next;
    return this.priceOnRows(picks);
  }
}

/**
 * Solves a market whose bills are not concave. HiGHS picks tiers and levels for the lots, which bounds the
 * optimum from below. With those picks fixed, linear programs then cut the bands until the rows cost what
 * the lots do. If that is more than the bound, the picks are made again on the finer lots.
 */
export function solveContracts(
  problem: Problem,
  highs: Highs,
  watch: Watch,
  settings: Settings = {},
): Solution {
  const search = new ContractSearch(problem, highs, watch, settings);
  let mayImprove = true;
  while (mayImprove) mayImprove = search.round();
  const { best, lowerBound } = search;
  if (!best)
    throw new MultihomeError('solver-failed', 'HiGHS found no plan, and no proof that there is none.');
  return { assignment: best.assignment, lowerBound };
}
