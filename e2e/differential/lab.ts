import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import type { Page } from '@playwright/test';
import { type Answer, Cdn, type Exchange, type Packager, type Tailoring, type World } from './cdn.js';
import { type CdnName, type Dressing, PLAIN, type Settings, type Stream, streamOn } from './dressing.js';
import { LUMA_STEP } from './media.js';

/** A streaming format, with its stock player and Multihome's adapter for that player. */
export interface Format {
  /** Files for the page to load, in order. They add the two engines to `engines`, as page.js describes. */
  scripts: (string | URL)[];
  engines: { stock: string; multihome: string };
  packager(stream: Stream, dressing: Dressing, cdn: CdnName): Packager;
}

/** What a view is made of. */
export interface Setup {
  stream: Stream;
  a: Dressing & Tailoring;
  b: Dressing & Tailoring;
  c?: Dressing & Tailoring;
  settings: Settings;
  /** The URL that a page is given for a CDN, where that is not its entry's. */
  source?: (cdn: Cdn) => string;
  /** Source text of more settings for the player, and of a function that is handed it. */
  config?: string;
  script?: string;
  /** Changes the options that Multihome is given. */
  options?: (usual: any, cdns: { a: Cdn; b: Cdn }) => object;
  /** Replaces the answer to the nth request for the manifest. */
  alterManifest?: (nth: number) => Answer | undefined;
  plan?: {
    rate?: number;
    bufferSeconds?: number;
    goalSecond?: number;
    limitMs?: number;
    advertSecond?: number;
  };
}

type Line = { atMs: number; text: string };

export interface View {
  title: string;
  /** `played`, or else what happened. */
  result: string;
  startedAtMs: number;
  tookMs: number;
  /** Each change of the second on the screen. */
  pictures: { atMs: number; second: number; currentTime: number; width: number }[];
  /** Samples that showed an advert, which is any second from the plan's `advertSecond` on. */
  advertSamples: number;
  freezes: number;
  cues: number;
  /** The longest that the machine kept a request to the test's own server waiting. */
  lagMs: number;
  events: Line[];
  notes: Line[];
  storage: string;
  a: Cdn;
  b: Cdn;
  c: Cdn;
}

/** A live view has played when it shows this second, which is published 5 s after the view begins. */
const LIVE_GOAL_SECOND = 10;
/** Browsers resolve every name below `localhost` to loopback. One site, so that the CDNs' cookies are sent. */
const SITE = 'lab.localhost';

/**
 * One server and one page, for any number of views at once. Each view has host names of its own, so views share
 * no connection, cookie, cache entry or remembered server.
 */
export async function openLab(page: Page, format: Format) {
  const cdns = new Map<string, Cdn>();
  const scripts = [new URL('page.js', import.meta.url), ...format.scripts];
  const tags = scripts.map((_, index) => `<script src="/${index}.js"></script>`).join('');
  const site = new Map<string, () => Answer>([
    ['/', () => ({ type: 'text/html', body: `<!doctype html><link rel="icon" href="data:,"><body>${tags}` })],
    ['/ping', () => ({})],
    ...scripts.map(
      (path, index) =>
        [`/${index}.js`, () => ({ type: 'text/javascript', body: readFileSync(path) })] as const,
    ),
  ]);
  const server = createServer({ keepAliveTimeout: 60_000 }, (request, response) => {
    const cdn = cdns.get(request.headers.host?.replace(/^\w+\./, '') ?? '');
    if (cdn) return void cdn.serve(request, response);
    const answer = site.get(request.url ?? '')?.() ?? { status: 404 };
    const type = `${answer.type ?? 'text/plain'}; charset=utf-8`;
    response.writeHead(answer.status ?? 200, { 'content-type': type, ...answer.headers }).end(answer.body);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address() as AddressInfo;

  const pageErrors: string[] = [];
  page.on('pageerror', (error) => pageErrors.push(error.stack ?? error.message));
  await page.goto(`http://${SITE}:${port}/`);

  let views = 0;
  async function view(
    title: string,
    setup: Setup,
    stockFrom?: 'a' | 'b',
    diesAt?: Cdn['diesAt'],
  ): Promise<View> {
    const id = `v${++views}`;
    const { stream, settings, config, script } = setup;
    const world: World = {};
    const [a, b, c] = (['a', 'b', 'c'] as const).map((name) => {
      const domain = `${name}.${id}.${SITE}:${port}`;
      const dressing = setup[name] ?? PLAIN;
      const cdn = new Cdn(
        name,
        domain,
        dressing,
        format.packager(streamOn(name, stream), dressing, name),
        world,
      );
      cdns.set(domain, cdn);
      return cdn;
    }) as [Cdn, Cdn, Cdn];
    world.thirdParty = c;
    a.diesAt = diesAt;

    const manifest = {
      version: 1,
      path: a.addresses.entryUrl.slice(a.addresses.server.baseUrl.length).split('?')[0],
      servers: [a, b].map(({ name, addresses }, priority) => ({
        id: name,
        cdn: name,
        priority,
        ...addresses.server,
      })),
    };
    let asked = 0;
    site.set(
      `/manifest/${id}`,
      () => setup.alterManifest?.(++asked) ?? { type: 'application/json', body: JSON.stringify(manifest) },
    );
    const sources = [a, b].map((cdn) => setup.source?.(cdn) ?? cdn.addresses.entryUrl);
    const options = settings.via === 'sources' ? { sources } : { manifest: `/manifest/${id}` };
    const plan = {
      ...(stockFrom
        ? { engine: format.engines.stock, url: sources[stockFrom === 'a' ? 0 : 1] }
        : { engine: format.engines.multihome, options: setup.options?.(options, { a, b }) ?? options }),
      settings,
      config,
      script,
      lumaStep: LUMA_STEP,
      rate: stream.live ? 1 : 2,
      bufferSeconds: 4,
      goalSecond: stream.live ? LIVE_GOAL_SECOND : stream.seconds - 1,
      seek: settings.seek && { from: 1, to: 6.2 },
      limitMs: 35_000,
      ...setup.plan,
    };
    const seen = await page.evaluate<any>(`view(${JSON.stringify(plan)})`);
    for (const cdn of [a, b, c]) cdns.delete(cdn.addresses.domain);
    site.delete(`/manifest/${id}`);
    return { ...seen, title, a, b, c };
  }

  return {
    /** Exceptions that nothing in the page caught. */
    pageErrors,
    stock: (setup: Setup, cdn: 'a' | 'b') => view(`the stock player on ${cdn}`, setup, cdn),
    multihome: (setup: Setup, diesAt?: Cdn['diesAt']) =>
      view(diesAt ? 'Multihome, and a dies' : 'Multihome', setup, undefined, diesAt),
    close() {
      server.closeAllConnections();
      server.close();
    },
  };
}

export type Lab = Awaited<ReturnType<typeof openLab>>;

/** A view's requests, events and pictures in the order of time. */
export function traceOf(view: View): string {
  const request = ({ atMs, method, url, headers, status, note }: Exchange) => ({
    atMs,
    text: [
      status ?? '---',
      method,
      url.replace(/^http:..|\.v\d+\.lab\.localhost:\d+/g, ''),
      headers.range,
      note,
    ]
      .filter(Boolean)
      .join(' '),
  });
  const lines = [
    ...[...view.a.log, ...view.b.log, ...view.c.log].map(request),
    ...view.events.map(({ atMs, text }) => ({ atMs, text: `    event ${text.slice(0, 400)}` })),
    ...view.notes.map(({ atMs, text }) => ({ atMs, text: `    ${text}` })),
    ...view.pictures.map(({ atMs, second, currentTime, width }) => ({
      atMs,
      text: `    shows second ${second} at ${currentTime.toFixed(2)}, ${width} wide`,
    })),
  ].sort((one, other) => one.atMs - other.atMs);
  return [
    `== ${view.title}: ${view.result} after ${view.tookMs} ms (the machine lagged by up to ${view.lagMs} ms)`,
    ...lines.map(({ atMs, text }) => `${String(atMs - view.startedAtMs).padStart(6)} ${text}`),
  ].join('\n');
}
