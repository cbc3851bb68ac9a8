// The yardstick: Hono on Node, answering every request with one small constant object.
import { serve } from '@hono/node-server';
import { Hono } from 'hono';

const app = new Hono().get('/manifest', (context) => context.json({ ok: true }));
serve({ fetch: app.fetch, hostname: '127.0.0.1', port: 0 }, ({ port }) =>
  console.error(JSON.stringify({ event: 'listening', url: `http://127.0.0.1:${port}/` })),
);
