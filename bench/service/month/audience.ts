import type { CdnReport, Manifest, Report, ReportRecord } from '@multihome/manifest';
import type { DemandRow } from '@multihome/optimizer';
import { createService, type LogEntry, type ServiceOptions } from '@multihome/server';

/** The share of views in which a CDN keeps up. At 0 it gives nothing at all. */
export type Truth = (cdn: string, row: DemandRow, atMs: number) => number;

export interface Watching {
  service: Pick<ServiceOptions, 'plan' | 'reportShare'>;
  /** Views are drawn from these, in proportion to their requests. */
  demand: DemandRow[];
  truth: Truth;
  random: () => number;
  startMs: number;
  /** When each view begins, in order. */
  arrivalsMs: Iterable<number>;
  viewMs: number;
  onRecord?: (record: ReportRecord) => void;
}

export interface Watched {
  /** The demand as it was carried, with a CDN in each row. */
  carried: DemandRow[];
  /** Demotions and restorations. */
  changes: LogEntry[];
  reports: number;
}

/** As in the player: a CDN's first trouble is reported at the next tick, and all else in batches. */
const TICK_MS = 5000;
const BATCH_MS = 30_000;

interface View {
  row: DemandRow;
  address: string;
  reportUrl: string;
  /** Each CDN in the manifest's order. It keeps up with this viewer while its success is above `luck`. */
  cdns: { cdn: string; luck: number; told?: CdnReport['earlier'] }[];
  reportedAtMs: number;
  endMs: number;
}

/** The CDNs that a view needs now: the first, and each next one while those before it fall short. */
function inUse({ cdns, row }: View, truth: Truth, atMs: number): CdnReport[] {
  const entries: CdnReport[] = [];
  for (const { cdn, luck, told } of cdns) {
    const success = truth(cdn, row, atMs);
    const isShort = luck >= success;
    const [bytes, errors] = success > 0 ? [5e6, 0] : [0, 3];
    entries.push({ cdn, bytes, errors, shortMs: isShort ? TICK_MS : 0, earlier: told });
    if (!isShort) break;
  }
  return entries;
}

function reportDue(view: View, truth: Truth, atMs: number): Report | undefined {
  const cdns = inUse(view, truth, atMs);
  const periodMs = Math.round(atMs - view.reportedAtMs);
  const isNews = cdns.some(({ shortMs, earlier }) => shortMs > 0 && earlier !== 'short');
  if (!isNews && periodMs < BATCH_MS && atMs < view.endMs) return undefined;
  cdns.forEach(({ shortMs, earlier = 'fine' }, index) => {
    view.cdns[index]!.told = shortMs > 0 ? 'short' : earlier;
  });
  view.reportedAtMs = atMs;
  const freezes = Number(cdns.at(-1)!.shortMs > 0);
  return { version: 1, periodMs, freezes, frozenMs: freezes * 1000, cdns };
}

/** Draws rows by the golden ratio, so that each gets its share of even a few views. */
function rowDrawer(demand: DemandRow[], start: number): () => DemandRow {
  let total = 0;
  const ends = demand.map(({ requests }) => (total += requests));
  let point = start;
  return () => {
    point = (point + (Math.sqrt(5) - 1) / 2) % 1;
    return demand[ends.findIndex((end) => end > point * total)]!;
  };
}

/** A row's simulated views, and how many of them each CDN is billed for. */
interface Usage {
  views: number;
  billed: Map<string, number>;
}

/** As the planner bills: the primary for the view, and the backup by the chance that it is needed. */
function bill(usage: Usage, { cdns: [primary, backup], row }: View, truth: Truth, atMs: number): void {
  const add = (cdn: string, views: number) => usage.billed.set(cdn, (usage.billed.get(cdn) ?? 0) + views);
  usage.views++;
  add(primary!.cdn, 1);
  if (backup) add(backup.cdn, 1 - truth(primary!.cdn, row, atMs));
}

const carriedRows = (usages: Map<DemandRow, Usage>): DemandRow[] =>
  [...usages].flatMap(([row, { views, billed }]) =>
    [...billed].map(([cdn, count]) => ({ ...row, cdn, requests: (row.requests * count) / views })),
  );

/** Sends viewers to the real service, on a simulated clock. Each asks for a manifest, watches and reports. */
export async function watch(watching: Watching): Promise<Watched> {
  const { demand, truth, random, arrivalsMs, viewMs, onRecord } = watching;
  let nowMs = watching.startMs;
  let reports = 0;
  const changes: LogEntry[] = [];
  const service = createService({
    ...watching.service,
    now: () => nowMs,
    sink: onRecord,
    log: (entry) => entry.event.startsWith('cdn-') && changes.push(entry),
  });
  const usages = new Map(demand.map((row): [DemandRow, Usage] => [row, { views: 0, billed: new Map() }]));
  const nextRow = rowDrawer(demand, random());
  /** Every view waits one tick, so the queue stays in order of time. */
  const ticks = new Set<{ view: View; atMs: number }>();

  async function ask(
    view: Pick<View, 'row' | 'address'>,
    url: string,
    init?: RequestInit,
  ): Promise<Response> {
    const response = await service.fetch(new Request(url, init), {
      address: view.address,
      area: view.row.area,
    });
    if (!response.ok) throw new Error(`${url}: ${await response.text()}`);
    return response;
  }

  async function begin(): Promise<void> {
    const row = nextRow();
    const address = [11, ...[0, 0, 0].map(() => Math.floor(random() * 256))].join('.');
    const query = new URLSearchParams({ object: row.object, profile: row.profile });
    const answer = await ask({ row, address }, `http://localhost/manifest?${query}`);
    const { servers, reportUrl = '' } = (await answer.json()) as Manifest;
    const cdns = [...new Set(servers.map(({ cdn }) => cdn))].map((cdn) => ({ cdn, luck: random() }));
    const view = { row, address, reportUrl, cdns, reportedAtMs: nowMs, endMs: nowMs + viewMs };
    bill(usages.get(row)!, view, truth, nowMs);
    if (reportUrl) ticks.add({ view, atMs: nowMs + TICK_MS });
  }

  async function runUntil(untilMs: number): Promise<void> {
    for (const tick of ticks) {
      const { view, atMs } = tick;
      if (atMs > untilMs) break;
      ticks.delete(tick);
      nowMs = atMs;
      if (atMs < view.endMs) ticks.add({ view, atMs: atMs + TICK_MS });
      const report = reportDue(view, truth, atMs);
      if (!report) continue;
      reports++;
      await ask(view, view.reportUrl, { method: 'POST', body: JSON.stringify(report) });
    }
  }

  for (const atMs of arrivalsMs) {
    await runUntil(atMs);
    nowMs = atMs;
    await begin();
  }
  await runUntil(Infinity);
  return { carried: carriedRows(usages), changes, reports };
}
