import { randomUUID } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { Hono } from 'hono';
import { HTTPException } from 'hono/http-exception';
import { RENDITIONS, SEGMENT_SECONDS } from '@multihome/fixtures/test-media.js';
import { type MockNetwork, startMockNetwork } from './mock-network.js';
import {
  BYTES_PER_MEGABIT,
  CDNS,
  type CdnSettings,
  MAX_MEGABITS_PER_SECOND,
  PLAYLISTS,
  type RunInfo,
  type Side,
} from './protocol.js';

/** Each run holds six ports. */
const MAX_RUNS = 24;
/** A page in the background may call only once a minute. One that has crashed never says goodbye. */
const IDLE_MS = 150_000;

interface Run extends Record<Side, MockNetwork> {
  expiry: NodeJS.Timeout;
}

function isSettings(value: Partial<CdnSettings> | null): value is CdnSettings {
  const { megabitsPerSecond, isKilled } = value ?? {};
  if (typeof megabitsPerSecond !== 'number' || typeof isKilled !== 'boolean') return false;
  return megabitsPerSecond >= 0 && megabitsPerSecond <= MAX_MEGABITS_PER_SECOND;
}

async function readSettings(request: Request): Promise<CdnSettings[]> {
  const body: unknown = await request.json().catch(() => null);
  if (Array.isArray(body) && body.length === CDNS.length && body.every(isSettings)) return body;
  const each = `{ megabitsPerSecond: 0 to ${MAX_MEGABITS_PER_SECOND}, isKilled: true or false }`;
  throw new HTTPException(400, { message: `Send a list of ${CDNS.length} times ${each}.` });
}

/** Redundant variants, which is how hls.js is told of a backup: every rendition once for each CDN. */
function withRedundantVariants(playlist: string, urls: string[]): string {
  const [header, ...variants] = playlist.trim().split('\n');
  const copies = urls.flatMap((url) => variants.map((line) => (line.startsWith('#') ? line : url + line)));
  return [header, ...copies, ''].join('\n');
}

/** The routes that start, steer and end comparisons of the stream in `root`. None of them takes a URL. */
export function runRoutes(root: string): Hono {
  const runs = new Map<string, Run>();
  let starting = 0;

  function find(id: string): Run {
    const run = runs.get(id);
    if (!run) throw new HTTPException(404, { message: 'This run has ended.' });
    run.expiry.refresh();
    return run;
  }

  async function end(id: string): Promise<void> {
    const run = runs.get(id);
    runs.delete(id);
    clearTimeout(run?.expiry);
    await Promise.all([run?.multihome.close(), run?.stock.close()]);
  }

  return new Hono()
    .post('/', async (context) => {
      const settings = await readSettings(context.req.raw);
      if (runs.size + starting >= MAX_RUNS) {
        throw new HTTPException(503, { message: `${MAX_RUNS} demo pages are open already. Close one.` });
      }
      starting++;
      const networks = Promise.all([startMockNetwork(root), startMockNetwork(root)]);
      const [multihome, stock] = await networks.finally(() => starting--);
      for (const network of [multihome, stock]) network.set(settings);
      const id = randomUUID();
      runs.set(id, { multihome, stock, expiry: setTimeout(() => void end(id), IDLE_MS) });
      return context.json({
        id,
        urls: { multihome: multihome.urls, stock: stock.urls },
        segmentSeconds: SEGMENT_SECONDS,
        renditions: RENDITIONS.map(({ name, demoHeight, bytesPerSecond }) => ({
          name,
          height: demoHeight,
          megabitsPerSecond: bytesPerSecond / BYTES_PER_MEGABIT,
        })),
      } satisfies RunInfo);
    })
    .put('/:id', async (context) => {
      const settings = await readSettings(context.req.raw);
      const { multihome, stock } = find(context.req.param('id'));
      for (const network of [multihome, stock]) network.set(settings);
      return context.json({ multihome: multihome.traffic(), stock: stock.traffic() });
    })
    .delete('/:id', async (context) => {
      await end(context.req.param('id'));
      return context.body(null, 204);
    })
    .get('/:id/:playlist', async (context) => {
      const { urls } = find(context.req.param('id')).stock;
      const name = PLAYLISTS.find((each) => each === context.req.param('playlist'));
      if (!name) return context.notFound();
      return context.text(withRedundantVariants(await readFile(join(root, name), 'utf8'), urls));
    });
}
