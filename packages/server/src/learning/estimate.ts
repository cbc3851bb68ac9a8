import type { Evidence, Weighed } from './tally.js';

/** An earlier figure weighs as much as this many views, so one view moves it by under 0.02. */
export const PRIOR_VIEWS = 50;
/** With no earlier figure, the true share is above the one written 19 times in 20. */
const CONFIDENCE_Z = 1.645;
/** A CDN whose easiest profile is above this is in good health, and what it gains says nothing of harder ones. */
const HEALTHY_SUCCESS = 0.95;
/** With this many views, a lower bound near 0.9 is within 0.025 of the share that was seen. */
const SETTLED_VIEWS = 400;

export interface Estimate {
  success: number;
  /** The views behind a first figure, while they are too few to settle it. Plans go on exploring such a CDN. */
  provisionalViews?: number;
}

export const viewsOf = ({ recent, aged }: Weighed): number => recent.views + aged.views;

function pool(first: Evidence, second: Evidence): Evidence {
  const views = first.views + second.views;
  return { views, success: (first.views * first.success + second.views * second.success) / views };
}

/** The lower end of Wilson's score interval. */
function lowerBound({ views, success }: Evidence): number {
  const square = CONFIDENCE_Z ** 2;
  const margin = CONFIDENCE_Z * Math.sqrt(Math.max(0, views * success * (1 - success)) + square / 4);
  return Math.max(0, (views * success + square / 2 - margin) / (views + square));
}

/** The views of which `lowerBound` gives this figure. */
const behind = (bound: number, views: number): Evidence => ({
  views,
  success: Math.min(1, bound + CONFIDENCE_Z * Math.sqrt((bound * (1 - bound)) / views)),
});

/** Aged views revise the earlier figure, and recent ones revise that, as separate runs would have. */
function revise({ recent, aged }: Weighed, earlier: number): number {
  const { success } = pool(aged, { views: PRIOR_VIEWS, success: earlier });
  return pool(recent, { views: PRIOR_VIEWS, success }).success;
}

/** A first figure is a lower bound, to which later runs add their views until it is settled. */
export function estimate(weighed: Weighed, earlier?: Estimate): Estimate {
  if (earlier && !earlier.provisionalViews) return { success: revise(weighed, earlier.success) };
  const { recent, aged } = weighed;
  let all = pool(recent, { ...aged, views: Math.min(PRIOR_VIEWS, aged.views) });
  if (earlier?.provisionalViews) all = pool(all, behind(earlier.success, earlier.provisionalViews));
  const provisionalViews = Math.max(1, Math.round(all.views));
  return { success: lowerBound(all), ...(provisionalViews < SETTLED_VIEWS && { provisionalViews }) };
}

/**
 * Revises the figures of several profiles from views that named none. Any share between the hardest profile's
 * and the easiest's may be only their mix, so the figures move by what lies beyond that, and keep their distances.
 */
export function shiftTogether(views: Weighed, figures: number[]): number[] {
  const [worst, best] = [Math.min(...figures), Math.max(...figures)];
  const fall = Math.max(0, worst - revise(views, worst));
  const rise = Math.max(0, revise(views, best) - best);
  const sharedRise = Math.max(0, Math.min(rise, HEALTHY_SUCCESS - best));
  return figures.map((figure) => figure - fall + (figure === best ? rise : sharedRise));
}
