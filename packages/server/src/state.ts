import { findDrained } from './drained.js';
import { Health } from './health.js';
import { Counters, Metric } from './metrics.js';
import { checkOptions, type Log, type LogEntry, type ServiceOptions, type Settings } from './options.js';
import { RateLimit } from './rate-limit.js';
import { ServedPlan } from './served-plan.js';
import { Locator } from './viewer.js';

/** A fault that every request meets is logged this often. */
const REPEAT_MS = 10_000;

/** All that the routes share. Apart from the options, the plan and the drains, it may be lost at any time. */
export class State {
  readonly settings: Settings;
  readonly locator: Locator;
  readonly health: Health;
  readonly rateLimit: RateLimit;
  readonly counters = new Counters();
  plan: ServedPlan;
  planLoadedAtMs: number;
  /** As they were given. `drained` has those that are in the plan. */
  drainNames: readonly string[] = [];
  drained: ReadonlySet<string> = new Set();
  /** Reports that the sink has not yet stored. */
  readonly storing = new Set<Promise<unknown>>();
  private readonly faultLoggedAtMs = new Map<string, number>();

  constructor(options: ServiceOptions) {
    this.settings = checkOptions(options);
    this.locator = new Locator(this.settings, this.log);
    this.health = new Health(this.settings, this.log);
    this.rateLimit = new RateLimit(this.settings.reportsPerMinute);
    this.plan = new ServedPlan(options.plan);
    this.planLoadedAtMs = this.settings.now();
    this.counters.planLoads.add(1, 'loaded').add(0, 'refused');
  }

  readonly log: Log = (level: LogEntry['level'], event: string, details = {}) =>
    this.settings.log({ time: new Date(this.settings.now()).toISOString(), level, event, ...details });

  logFault(event: string, details: Record<string, unknown>): void {
    const nowMs = this.settings.now();
    if (Math.abs(nowMs - (this.faultLoggedAtMs.get(event) ?? -Infinity)) < REPEAT_MS) return;
    this.faultLoggedAtMs.set(event, nowMs);
    this.log('error', event, details);
  }

  applyDrains(): void {
    const { drained, warning } = findDrained(this.drainNames, this.plan);
    this.drained = drained;
    if (warning) this.log('warn', 'drain-unknown', { message: warning });
  }

  renderMetrics(): string {
    const loaded = new Metric('plan_loaded_timestamp_seconds', 'When the plan in use was loaded.');
    const drained = new Metric('cdn_drained', '1 while the CDN is drained.', ['cdn']);
    const demoted = new Metric('cdn_demoted', 'Present while the CDN is demoted in the area.', [
      'cdn',
      'area',
    ]);
    loaded.add(this.planLoadedAtMs / 1000);
    for (const { id } of this.plan.router.cdns) drained.add(Number(this.drained.has(id)), id);
    for (const { cdn, zone } of this.health.demotions()) demoted.add(1, cdn, zone);
    const metrics: Metric[] = [...Object.values(this.counters), loaded, drained, demoted];
    return metrics.map((metric) => metric.render()).join('');
  }
}
