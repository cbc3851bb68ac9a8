import { once } from 'node:events';
import { type Server, createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { getRequestListener } from '@hono/node-server';
import { Hono } from 'hono';
import { testMedia } from '@multihome/fixtures/test-media.js';
import { buildPage } from './build-page.js';
import { runRoutes } from './runs.js';

const DEFAULT_PORT = 4173;

/** A port that was asked for must be had; the default one gives way to any free port. */
async function listen(server: Server, port: number | undefined): Promise<void> {
  try {
    await once(server.listen(port ?? DEFAULT_PORT, '127.0.0.1'), 'listening');
  } catch (error) {
    if (port !== undefined) throw error;
    await listen(server, 0);
  }
}

/** Serves the page and its mock CDNs until the process ends. Returns the page's address. */
export async function startDemo(port?: number): Promise<string> {
  const [root, page] = await Promise.all([
    testMedia('demo', () => console.log('Encoding the demo stream. This happens only once.')),
    buildPage(),
  ]);
  const app = new Hono().route('/runs', runRoutes(root)).get('*', (context) => {
    const file = page.get(context.req.path);
    return file ? new Response(file.body, { headers: { 'content-type': file.type } }) : context.notFound();
  });
  const answer = getRequestListener(app.fetch);
  const server = createServer((request, response) => void answer(request, response));
  await listen(server, port);
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}/`;
}
