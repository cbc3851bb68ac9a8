export * from './public.js';

// Shared with the other workspaces, and not published.
export { areaCode, areaFallbacks, findByArea, profileCode } from './area.js';
export { Field } from './field.js';
export { NameTable } from './name-table.js';
export { planValue, readServers } from './plan.js';
export { defaultsFor, MAX_CODE_LENGTH, MAX_OBJECT_LENGTH, rankRoute } from './router.js';
export { allowsArea, allowsCdn, readRules, ruleMatcher } from './rules.js';
export { fellShort } from './report.js';
export { parseReport, parseReportRecord, SENDER_GROUPS } from './report-check.js';
