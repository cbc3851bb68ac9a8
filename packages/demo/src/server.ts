import { once } from 'node:events';
import { type IncomingMessage, type Server, type ServerResponse, createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { json } from 'node:stream/consumers';
import type { Manifest } from '@multihome/manifest';
import { type MockCdn, startCdn } from '@multihome/testing';
import type { Page } from './build-page.js';
import {
  BYTES_PER_MEGABIT,
  type CdnSettings,
  type DemoCdn,
  HEALTHY,
  MAX_MEGABITS_PER_SECOND,
} from './settings.js';

const NAMES = { primary: 'Primary', backup: 'Backup', reserve: 'Reserve' };
const ROUND_TRIP_MS = 40;
const DEFAULT_PORT = 4173;
/** The demo never reads the CDNs' logs, and it may be left running for days. */
const CLEAR_LOG_MS = 60_000;

function sendJson(response: ServerResponse, status: number, value: unknown): void {
  response.writeHead(status, { 'content-type': 'application/json', 'cache-control': 'no-store' });
  response.end(JSON.stringify(value));
}

function apply(cdn: MockCdn, { megabitsPerSecond, isKilled }: CdnSettings): void {
  cdn.set({ bytesPerSecond: megabitsPerSecond * BYTES_PER_MEGABIT, fault: isKilled ? 'reset' : null });
}

async function readSettings(request: IncomingMessage): Promise<CdnSettings | undefined> {
  const body = (await json(request).catch(() => null)) as Partial<CdnSettings> | null;
  const { megabitsPerSecond, isKilled } = body ?? {};
  if (typeof megabitsPerSecond !== 'number' || typeof isKilled !== 'boolean') return undefined;
  const isInRange = megabitsPerSecond >= 0 && megabitsPerSecond <= MAX_MEGABITS_PER_SECOND;
  return isInRange ? { megabitsPerSecond, isKilled } : undefined;
}

/** A port that was asked for must be had; the default one gives way to any free port. */
async function listen(server: Server, port: number | undefined): Promise<void> {
  try {
    await once(server.listen(port ?? DEFAULT_PORT, '127.0.0.1'), 'listening');
  } catch (error) {
    if (port !== undefined) throw error;
    await listen(server, 0);
  }
}

/** Starts the mock CDNs on `root` and the site that controls them. Returns the site's address. */
export async function startDemo(root: string, page: Page, port?: number): Promise<string> {
  const cdns = await Promise.all(
    Object.entries(NAMES).map(async ([id, name]) => {
      const cdn = await startCdn({ root, latencyMs: ROUND_TRIP_MS });
      const view: DemoCdn = { id, name, ...HEALTHY };
      apply(cdn, view);
      setInterval(() => cdn.clearLog(), CLEAR_LOG_MS);
      return { cdn, view };
    }),
  );
  const manifest: Manifest = {
    version: 1,
    path: 'main.m3u8',
    servers: cdns.map(({ cdn, view }, priority) => ({
      id: view.id,
      cdn: view.name,
      priority,
      baseUrl: cdn.url,
    })),
  };

  async function handle(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const [path = '/'] = (request.url ?? '/').split('?');
    const file = page.get(path);
    if (file) return void response.writeHead(200, { 'content-type': file.type }).end(file.body);
    if (path === '/manifest') return sendJson(response, 200, manifest);
    if (path === '/cdns')
      return sendJson(
        response,
        200,
        cdns.map(({ view }) => view),
      );

    const target = cdns.find(({ view }) => path === `/cdns/${view.id}`);
    if (!target || request.method !== 'PUT')
      return sendJson(response, 404, { error: 'There is no such page.' });
    const settings = await readSettings(request);
    if (!settings) {
      const error = `Send { megabitsPerSecond: 0 to ${MAX_MEGABITS_PER_SECOND}, isKilled: true or false }.`;
      return sendJson(response, 400, { error });
    }
    apply(target.cdn, settings);
    sendJson(response, 200, Object.assign(target.view, settings));
  }

  const server = createServer((request, response) => void handle(request, response));
  await listen(server, port);
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}/`;
}
