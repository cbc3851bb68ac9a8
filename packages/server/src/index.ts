export * from './public.js';

// Shared with the command line, and not published.
export { drainNames, findDrained } from './drained.js';
export { parseNetwork } from './address.js';
export { DEFAULT_HALF_LIFE_DAYS, Learner } from './learning/learner.js';
export type { Measurement } from './learning/rows.js';
export { MIN_REPORT_SHARE } from './options.js';
export { pathOf } from './object-name.js';
export { ServedPlan } from './served-plan.js';
