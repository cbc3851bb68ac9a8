import { mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { test as base, expect, expectFlawless } from '../viewing.js';
import { type StreamKind, streamOfKind } from '@multihome/fixtures/stream-kinds.js';
import { installPackages } from '@multihome/fixtures/debian.js';
import { type Nginx, type Server, startNginx, startVarnish } from './servers.js';

const STACKS = ['nginx over HTTP/1.1', 'nginx over HTTP/2', 'Varnish before nginx'] as const;

/** `edge` is what the browser talks to: Varnish, or else nginx itself. */
type Site = { origin: Nginx; edge: Server; source: string };

interface Trouble {
  name: string;
  kind: StreamKind;
  cause: (primary: Site) => unknown;
  /** The primary can still carry a good part of each segment. */
  joins?: boolean;
  only?: 'nginx' | 'Varnish';
}

const TROUBLES: Trouble[] = [
  { name: 'a slow primary', kind: 'fmp4', cause: ({ origin }) => origin.slowDown(0.5), joins: true },
  { name: 'a starved primary', kind: 'ts', cause: ({ origin }) => origin.slowDown(0.1) },
  { name: 'a primary that is killed', kind: 'ts', cause: ({ edge }) => edge.kill() },
  {
    name: 'a slow primary, with EXT-X-BYTERANGE',
    kind: 'byte-range',
    cause: ({ origin }) => origin.slowDown(0.1),
    joins: true,
    only: 'nginx',
  },
  {
    name: "the death of the primary's origin",
    kind: 'ts',
    cause: ({ origin }) => origin.kill(),
    only: 'Varnish',
  },
];

const test = base.extend<{ site: (stack: (typeof STACKS)[number], root: string) => Promise<Site> }>({
  // oxlint-disable-next-line no-empty-pattern -- Playwright reads a fixture's needs from this pattern.
  site: async ({}, use, testInfo) => {
    const directory = mkdtempSync(join(tmpdir(), 'multihome-interop-'));
    const servers: Server[] = [];
    const origins: Nginx[] = [];
    await use(async (stack, root) => {
      const name = join(directory, String(origins.length));
      const origin = await startNginx(`${name}-nginx`, root, stack.endsWith('HTTP/2'));
      origins.push(origin);
      servers.push(origin);
      if (stack.startsWith('Varnish')) servers.push(await startVarnish(`${name}-varnish`, origin));
      const edge = servers.at(-1)!;
      return { origin, edge, source: `${edge.url}index.m3u8?${origin.query}` };
    });
    await Promise.all(servers.map((server) => server.kill()));
    if (testInfo.status !== 'passed') {
      const logs = origins.map((origin) => origin.log().map((line) => Object.values(line).join(' ')));
      const path = testInfo.outputPath('nginx-logs.json');
      writeFileSync(path, JSON.stringify(logs, null, 2));
      await testInfo.attach('nginx logs', { path });
    }
    rmSync(directory, { recursive: true });
  },
});

test.use({ ignoreHTTPSErrors: true });
test.beforeAll(() => {
  test.setTimeout(0);
  installPackages('nginx-light', 'varnish', 'openssl');
});

/** Each server was sent only its own token, by the protocol and the path that the test names. */
function expectOwnRequests(stack: string, { origin }: Site) {
  const log = origin.log().filter(({ uri }) => uri !== '/');
  expect(log).not.toEqual([]);
  for (const { uri, protocol, varnish, status } of log) {
    expect(uri.split('?')[1]).toBe(origin.query);
    expect(status).not.toBe(403);
    expect(protocol).toBe(stack.endsWith('HTTP/2') ? 'HTTP/2.0' : 'HTTP/1.1');
    expect(varnish !== '').toBe(stack.startsWith('Varnish'));
  }
}

for (const stack of STACKS) {
  test.describe(stack, () => {
    test("refuses the other server's token", async ({ site, request }) => {
      const root = await streamOfKind('ts');
      const [one, other] = [await site(stack, root), await site(stack, root)];
      expect((await request.get(one.source)).status()).toBe(200);
      expect((await request.get(`${one.edge.url}index.m3u8?${other.origin.query}`)).status()).toBe(403);
    });

    for (const { name, kind, cause, joins, only = '' } of TROUBLES) {
      if (!stack.startsWith(only)) continue;
      test(`plays through ${name}`, async ({ site, view }) => {
        const root = await streamOfKind(kind);
        const [primary, backup] = [await site(stack, root), await site(stack, root)];
        const viewer = await view({ options: { sources: [primary.source, backup.source] }, originals: root });
        await viewer.play(3);
        expect(backup.origin.log().filter(({ uri }) => uri !== '/')).toEqual([]);

        await cause(primary);
        await viewer.play(16);
        const { joined } = await expectFlawless(viewer);
        if (joins) expect(joined, 'segments joined from both servers').not.toEqual([]);
        expectOwnRequests(stack, primary);
        expectOwnRequests(stack, backup);
      });
    }
  });
}

test('signRequest gives each file its own secure_link on each server', async ({ site, cdn, view }) => {
  const root = await streamOfKind('aes');
  const servers = [(await site(STACKS[0], root)).origin, (await site(STACKS[1], root)).origin];
  const signatures = servers.flatMap((server) =>
    readdirSync(root).map((name) => [`${new URL(server.url).host}/${name}`, server.sign(`/${name}`)]),
  );
  const signer = await cdn({ files: Object.fromEntries(signatures), latencyMs: 20 });
  const options = `{
    sources: ${JSON.stringify(servers.map(({ url }) => `${url}index.m3u8`))},
    signRequest: async ({ url }) => url + '?' + await (await fetch('${signer.url}' + url.split('//')[1])).text(),
  }`;
  const viewer = await view({ options, originals: root });
  await viewer.play(3);
  servers[0].slowDown(0.5);
  await viewer.play(16);

  expect((await expectFlawless(viewer)).joined).not.toEqual([]);
  for (const server of servers) {
    for (const { uri, status } of server.log()) {
      const [path, query] = uri.split('?');
      expect(query).toBe(server.sign(path));
      expect(status).not.toBe(403);
    }
  }
});
