// The `multihome/manifest` entry point.
export { MultihomeError } from './error.js';
export { parseManifest, type Manifest, type ManifestServer } from './manifest.js';
export {
  formatPlan,
  type AreaForecast,
  type Plan,
  type PlanArea,
  type PlanCdn,
  type PlanException,
  type PlanServer,
  type RouteShare,
} from './plan.js';
export { openPlan, type ManifestRequest, type Ranking, type RouteRequest, type Router } from './router.js';
export type { Rule } from './rules.js';
export { signManifest, type Signer } from './sign.js';
export type { CdnReport, Report, ReportRecord } from './report.js';
