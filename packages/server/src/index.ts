export * from './public.js';

// Shared with the command line, and not published.
export { drainNames, findDrained } from './drained.js';
export { parseNetwork } from './address.js';
export { Learner, type Measurement } from './learner.js';
export { MIN_REPORT_SHARE } from './options.js';
export { pathOf } from './object-name.js';
export { ServedPlan } from './served-plan.js';
