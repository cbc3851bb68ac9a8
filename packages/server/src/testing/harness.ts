import type { Manifest, Plan } from '@multihome/manifest';
import { groupOf, parseAddress } from '../address.js';
import type { Connection, LogEntry, ServiceOptions } from '../options.js';
import { createService, type Service } from '../service.js';
import type { Store } from '../sharing/store.js';
import { testPlan } from './plan.js';

/** One address in each group of senders. */
export const NETWORKS = [
  ...new Map(
    Array.from({ length: 4000 }, (_, index) => `11.${index >> 8}.${index & 255}.7`).map((text) => [
      groupOf(parseAddress(text)),
      text,
    ]),
  ).values(),
];

export interface Harness {
  service: Service;
  log: LogEntry[];
  get: (path: string, connection?: Connection, headers?: HeadersInit) => Promise<Response>;
  post: (path: string, body: unknown, connection: Connection, headers?: HeadersInit) => Promise<Response>;
  /** The share of 400 viewers who are sent to each CDN first. */
  shares: (query?: string, area?: string) => Promise<Record<string, number>>;
  /** Demotions and restorations so far, such as `demoted alpha US`. */
  changes: () => string[];
}

/** A service on a clock that the test moves. Viewers are in the US unless it says otherwise. */
export function harness(clock: { ms: number }, options: Partial<ServiceOptions> = {}): Harness {
  const log: LogEntry[] = [];
  const service = createService({
    plan: testPlan(),
    now: () => clock.ms,
    log: (entry) => log.push(entry),
    ...options,
  });
  const send = async (path: string, init: RequestInit, connection?: Connection): Promise<Response> =>
    service.fetch(new Request(`http://localhost${path}`, init), { area: 'US', ...connection });
  return {
    service,
    log,
    get: (path, connection, headers) => send(path, { headers }, connection),
    post: (path, body, connection, headers) =>
      send(
        path,
        { method: 'POST', headers, body: typeof body === 'string' ? body : JSON.stringify(body) },
        connection,
      ),
    async shares(query = '', area = 'US') {
      const counts = new Map<string, number>();
      for (let viewer = 0; viewer < 400; viewer++) {
        const response = await send(`/manifest?object=a&viewer=${viewer}${query}`, {}, { area });
        const { cdn } = ((await response.json()) as Manifest).servers[0]!;
        counts.set(cdn, (counts.get(cdn) ?? 0) + 1);
      }
      return Object.fromEntries([...counts].map(([cdn, count]) => [cdn, count / 400]));
    },
    changes: () =>
      log
        .filter(({ event }) => event.startsWith('cdn-'))
        .map(({ event, cdn, area, profile }) =>
          [event.slice('cdn-'.length), cdn, area, profile].join(' ').trim(),
        ),
  };
}

/** An active plan whose cheap primary succeeds in 55% of views, with a dear backup that is capped at 60%. */
export const weakPrimaryPlan = (): Plan => ({
  version: 1,
  target: 0.9,
  clients: 'active',
  cdns: [
    { id: 'cheap', servers: [{ id: 'c', baseUrl: 'https://cheap.example/' }], share: 1 },
    { id: 'dear', servers: [{ id: 'd', baseUrl: 'https://dear.example/' }], share: 0.45, maxShare: 0.6 },
  ],
  rules: [],
  routes: [[{ cdn: 'cheap', backup: 'dear', weight: 1 }]],
  defaults: {
    cdns: ['cheap', 'dear'],
    areas: {
      '*': { route: 0, order: ['cheap', 'dear'] },
      US: {
        route: 0,
        order: ['cheap', 'dear'],
        forecast: { share: 1, primaries: { cheap: 1 }, expected: { '*': { cheap: 0.55, dear: 0.99 } } },
      },
    },
  },
  exceptions: [],
});

/** A store for instances in one process, which drops old messages as Redis would. */
export function memoryStore(clock: {
  ms: number;
}): Store & { entries: { id: number; atMs: number; message: string }[] } {
  let latest = 0;
  return {
    entries: [],
    async append(message, keepMs) {
      this.entries = this.entries.filter(({ atMs }) => atMs >= clock.ms - keepMs);
      this.entries.push({ id: ++latest, atMs: clock.ms, message });
    },
    async read(cursor) {
      const page = this.entries.filter(({ id }) => id > Number(cursor ?? 0)).slice(0, 3);
      const messages = page.map(({ message }) => message);
      return { messages, cursor: page.at(-1)?.id.toString() ?? cursor, more: page.length === 3 };
    },
  };
}
