import { descend } from './descend.js';
import { reduce } from './reduce.js';
import { Relaxation, type Offers } from './relaxation.js';
import { independentParts, type Line, type Selection, type Subproblem } from './subproblem.js';

interface Search {
  /** A branch whose bound is within this amount of the best cost is not explored. */
  tolerance: number;
  expired: () => boolean;
  offers: Offers;
  /** Hear of a selection, and of a bound, for the subproblem. Absent where that says nothing of the whole. */
  found?: (cost: number) => void;
  proved?: (bound: number) => void;
}

export interface Outcome {
  /** The cheapest selection found below the cutoff, if any. */
  best: Selection | undefined;
  /** No optimum in the subproblem costs less. */
  bound: number;
}

const STEPS_AT_ROOT = 400;
const STEPS_IN_BRANCH = 60;

/** Halves the lines of the region where the relaxation is most undecided about the most money. */
function divide({ open, lines }: Subproblem, relaxation: Relaxation, kept: Line[][]): Line[][][] {
  let best = { score: -1, region: -1, at: 0, dearShare: 0 };
  for (const region of open) {
    const own = kept[region]!;
    const shares = relaxation.shares(region);
    const mean = (part: Line[]): { share: number; intercept: number } => {
      const weights = part.map((line) => shares[lines[region]!.indexOf(line)]! + 1e-4);
      const share = weights.reduce((sum, weight) => sum + weight);
      return {
        share,
        intercept: part.reduce((sum, line, at) => sum + line.intercept * weights[at]!, 0) / share,
      };
    };
    for (let at = 1; at < own.length; at++) {
      const dear = mean(own.slice(0, at));
      const cheap = mean(own.slice(at));
      const score = Math.min(dear.share, cheap.share) * Math.abs(cheap.intercept - dear.intercept);
      if (score > best.score) best = { score, region, at, dearShare: dear.share };
    }
  }
  if (best.region < 0) return [kept];
  const own = kept[best.region]!;
  const halves = [kept.with(best.region, own.slice(0, best.at)), kept.with(best.region, own.slice(best.at))];
  return best.dearShare >= 0.5 ? halves : halves.reverse();
}

/** Bounds a problem that cannot be reduced or split, and branches if the bound does not settle it. */
function branch(
  problem: Subproblem,
  relaxation: Relaxation,
  cutoff: number,
  search: Search,
  depth: number,
): Outcome {
  let best: Selection | undefined;
  const consider = (selection: Selection | undefined): void => {
    if (!selection || selection.cost >= cutoff) return;
    best = selection;
    cutoff = selection.cost;
    search.found?.(cutoff);
  };
  const isSettled = (bound: number): boolean => bound >= cutoff - search.tolerance;

  if (depth === 0) consider(descend(problem, relaxation.favourites()));
  relaxation.raise(
    cutoff,
    cutoff - search.tolerance,
    depth === 0 ? STEPS_AT_ROOT : STEPS_IN_BRANCH,
    search.expired,
  );
  search.proved?.(Math.min(relaxation.bound, cutoff));
  if (!isSettled(relaxation.bound)) consider(descend(problem, relaxation.favourites()));
  if (isSettled(relaxation.bound) || search.expired()) return { best, bound: relaxation.bound };

  let bound = Infinity;
  const kept = [...problem.lines];
  for (const region of problem.open) {
    const penalties = relaxation.penalties(region);
    kept[region] = kept[region]!.filter((_, at) => {
      const boundWithLine = relaxation.bound + penalties[at]!;
      if (isSettled(boundWithLine)) bound = Math.min(bound, boundWithLine);
      return !isSettled(boundWithLine);
    });
  }
  const count = (lines: Line[][]): number =>
    problem.open.reduce((sum, region) => sum + lines[region]!.length - 1, 0);
  // After many lines have gone, reducing again is worth more than a branch.
  const children = count(kept) < 0.8 * count(problem.lines) ? [kept] : divide(problem, relaxation, kept);
  const inChild = { ...search, proved: undefined };
  for (const lines of children) {
    const outcome = branchAndBound({ ...problem, lines }, cutoff, inChild, depth + 1);
    consider(outcome.best);
    bound = Math.min(bound, outcome.bound);
  }
  return { best, bound: Math.max(bound, relaxation.bound) };
}

/** Looks for the cheapest selection that costs less than `cutoff`. */
export function branchAndBound(problem: Subproblem, cutoff: number, search: Search, depth = 0): Outcome {
  const reduced = reduce(problem);
  if (!reduced) return { best: undefined, bound: Infinity };
  const parts = independentParts(reduced.rest);
  const relaxations = parts.map((part) => new Relaxation(part, search.offers));
  let { cost } = reduced.settled;
  let bound = cost;
  const lines = [...reduced.settled.lines];
  for (const [at, part] of parts.entries()) {
    const later = relaxations.slice(at + 1).reduce((sum, each) => sum + each.bound, 0);
    const { found, proved } = search;
    const inPart: Search = {
      ...search,
      found: found && at === parts.length - 1 ? (own) => found(cost + own) : undefined,
      proved: proved && ((own) => proved(bound + own + later)),
    };
    const outcome = branch(part, relaxations[at]!, cutoff - cost - later, inPart, depth);
    bound += outcome.bound;
    if (!outcome.best) return { best: undefined, bound: bound + later };
    cost += outcome.best.cost;
    lines.push(...outcome.best.lines);
  }
  return { best: cost < cutoff ? { cost, lines } : undefined, bound };
}
