import { openPlan } from '@multihome/manifest';
import {
  evaluate,
  optimize,
  readPerformance,
  type DemandRow,
  type Inputs,
  type OptimizeOptions,
  type PerformanceRow,
} from '@multihome/optimizer';
import { Learner } from '@multihome/server';
import { exampleFiles } from '../../../packages/cli/src/example.js';
import { watch, type Truth } from './audience.js';

/** A publisher. `performance` is how its CDNs really do. */
export interface Market extends Inputs {
  demand: DemandRow[];
  options: OptimizeOptions;
}

const START_MS = Date.UTC(2026, 0, 1);
const MINUTE_MS = 60_000;
const DAY_MS = 86_400_000;
const VIEW_MS = 90_000;
const MONTH_DAYS = 30;
/** Half of a day's views begin in this time, since chance has its best shot at a demotion when votes are many. */
const PEAK_MS = 10 * MINUTE_MS;

/** What `multihome init` writes. */
export async function exampleMarket(options: OptimizeOptions): Promise<Market> {
  const files = exampleFiles();
  const demand = files['demand.csv']!.trim()
    .split('\n')
    .slice(1)
    .map((line): DemandRow => {
      const [object = '', area = '', requests, size, profile = '', features = '', http] = line.split(',');
      const counts = { requests: Number(requests), sizeBytes: Number(size), httpRequests: Number(http) };
      return { object, area, profile, features: features.split(' '), ...counts };
    });
  const performance = await readPerformance(files['performance.csv']!);
  return { cdns: JSON.parse(files['cdns.json']!) as Market['cdns'], demand, performance, options };
}

/** A cheap primary that is planned to fall short in 45% of views, and a capped backup at ten times its price. */
export function weakPrimaryMarket(): Market {
  const cdn = (id: string, perGB: number) => ({
    id,
    servers: [{ baseUrl: `https://${id}.example/` }],
    regions: [{ id: 'world', areas: ['*'], tiers: [{ perGB }] }],
  });
  return {
    cdns: { cdns: [cdn('cheap', 0.005), { ...cdn('dear', 0.05), maxShare: 0.6 }] },
    demand: [{ object: 'a.m3u8', area: 'US', requests: 100_000, sizeBytes: 1e9, profile: 'hd' }],
    performance: [
      { cdn: 'cheap', area: 'US', profile: 'hd', success: 0.55 },
      { cdn: 'dear', area: 'US', profile: 'hd', success: 0.99 },
    ],
    options: { clients: 'active' },
  };
}

function truthOf({ performance }: Market): Truth {
  const table = new Map(
    performance.map(({ cdn, area, profile, success }) => [`${cdn} ${area} ${profile}`, success]),
  );
  return (cdn, { area, profile }) => table.get(`${cdn} ${area} ${profile}`)!;
}

function* monthOfArrivals(startMs: number, views: number, random: () => number): Generator<number> {
  for (let day = 0; day < MONTH_DAYS; day++) {
    const times = Array.from(
      { length: views / MONTH_DAYS },
      (_, index) => random() * (index % 2 ? PEAK_MS : DAY_MS),
    );
    for (const time of times.sort((a, b) => a - b)) yield startMs + day * DAY_MS + Math.floor(time);
  }
}

/** The price list's bill for what was carried. */
async function billFor({ cdns, performance }: Market, carried: DemandRow[]): Promise<number> {
  const uncapped = { ...cdns, cdns: cdns.cdns.map((cdn) => ({ ...cdn, maxShare: undefined })) };
  return (await optimize({ cdns: uncapped, performance, demand: carried })).today!.cost;
}

/** A month in which every CDN does as it was measured to. */
export async function calmMonth(
  market: Market,
  views: number,
  random: () => number,
): Promise<{ billRatio: number; demotions: number }> {
  const { plan, cost } = await optimize(market, market.options);
  const { carried, changes } = await watch({
    service: { plan },
    demand: market.demand,
    truth: truthOf(market),
    random,
    startMs: START_MS,
    arrivalsMs: monthOfArrivals(START_MS, views, random),
    viewMs: VIEW_MS,
  });
  const demotions = changes.filter(({ event }) => event === 'cdn-demoted').length;
  return { billRatio: (await billFor(market, carried)) / cost, demotions };
}

export interface Fault {
  /** What the CDN's success falls to. */
  success: number;
  viewsPerSecond: number;
  reportShare?: number;
}

export interface FaultResult {
  /** From the fault's start to the demotion, and from its end to the restoration. Infinity if there was none. */
  demotedSeconds: number;
  restoredSeconds: number;
  /** Demotions and restorations besides those two. */
  otherChanges: number;
  reports: number;
}

const FAULT = { fromMs: START_MS + 3 * MINUTE_MS, toMs: START_MS + 8 * MINUTE_MS };
const AFTER_FAULT_MS = 12 * MINUTE_MS;

/** The primary of the market's first row has a fault for five minutes, while that row is being watched. */
export async function fault(market: Market, trouble: Fault, random: () => number): Promise<FaultResult> {
  const { plan } = await optimize(market, market.options);
  const row = market.demand[0]!;
  const primary = openPlan(plan).rankings(row)[0]!.cdns[0]!;
  const usual = truthOf(market);
  const isFaulty = (cdn: string, atMs: number): boolean =>
    cdn === primary && atMs >= FAULT.fromMs && atMs < FAULT.toMs;
  function* arrivalsMs(): Generator<number> {
    for (let atMs = START_MS; atMs < FAULT.toMs + AFTER_FAULT_MS;) {
      yield Math.floor(atMs);
      atMs -= (1000 * Math.log(1 - random())) / trouble.viewsPerSecond;
    }
  }
  const { changes, reports } = await watch({
    service: { plan, reportShare: trouble.reportShare },
    demand: [row],
    truth: (cdn, each, atMs) => (isFaulty(cdn, atMs) ? trouble.success : usual(cdn, each, atMs)),
    random,
    startMs: START_MS,
    arrivalsMs: arrivalsMs(),
    viewMs: VIEW_MS,
  });
  const seconds = (event: string, sinceMs: number): number => {
    const times = changes
      .filter((each) => each.event === event && each.cdn === primary)
      .map(({ time }) => Date.parse(time));
    return ((times.find((atMs) => atMs >= sinceMs) ?? Infinity) - sinceMs) / 1000;
  };
  const [demotedSeconds, restoredSeconds] = [
    seconds('cdn-demoted', FAULT.fromMs),
    seconds('cdn-restored', FAULT.toMs),
  ];
  const otherChanges = changes.length - [demotedSeconds, restoredSeconds].filter(Number.isFinite).length;
  return { demotedSeconds, restoredSeconds, otherChanges, reports };
}

export interface Cycle {
  /** What the plan really costs, exploring included, against the plan that is made with full knowledge. */
  costRatio: number;
  /** The share of the bytes that it really serves below the target, beyond that plan's. */
  belowTarget: number;
}

/** Starts from the figures of the market's first CDN alone. The result has the first plan, and one for each month. */
export async function learningCycles(
  market: Market,
  months: number,
  views: number,
  random: () => number,
): Promise<Cycle[]> {
  const best = await optimize(market, market.options);
  let performance: PerformanceRow[] = market.performance.filter(({ cdn }) => cdn === market.cdns.cdns[0]!.id);
  const cycles: Cycle[] = [];
  for (let month = 0; ; month++) {
    const { plan } = await optimize({ ...market, performance }, market.options);
    const { cost, exploring, bill } = await evaluate(openPlan(plan), market);
    cycles.push({
      costRatio: (cost + (exploring?.cost ?? 0)) / best.cost,
      belowTarget: (bill.belowTargetGB - best.bill.belowTargetGB) / bill.gb,
    });
    if (month === months) return cycles;
    const learner = new Learner(performance);
    const startMs = START_MS + month * (MONTH_DAYS + 1) * DAY_MS;
    await watch({
      service: { plan },
      demand: market.demand,
      truth: truthOf(market),
      random,
      startMs,
      arrivalsMs: monthOfArrivals(startMs, views, random),
      // The learner counts a view once, however long it is.
      viewMs: VIEW_MS / 3,
      onRecord: (record) => learner.add(record),
    });
    performance = learner.rows();
  }
}
