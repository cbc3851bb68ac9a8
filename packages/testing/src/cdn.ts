import { once } from 'node:events';
import { realpath, stat } from 'node:fs/promises';
import { createServer } from 'node:http';
import type { AddressInfo, Socket } from 'node:net';
import { type Behaviour, type Conditions, DEFAULT_CONDITIONS, checkConditions } from './conditions.js';
import { Connection } from './connection.js';
import { findContent, pull } from './content.js';
import { Exchange, type Host } from './exchange.js';
import { Lag } from './lag.js';
import { type Line, createLine, pacerOf } from './line.js';
import { logEntry } from './log-entry.js';
import { type LoggedRequest, bytesBetween } from './log.js';

export interface CdnOptions extends Partial<Conditions> {
  /** A directory to serve. */
  root?: string | URL;
  /** Files by path, served in preference to `root`. Later changes to the object are served too. */
  files?: Record<string, Uint8Array | string>;
  /** The base URL of a server to ask, query and all, for each file that `files` and `root` lack. */
  origin?: string;
  /** The viewer's link, when it is shared with other CDNs. */
  line?: Line;
  /** Default: any free port. The address is always 127.0.0.1. */
  port?: number;
  /**
   * How far the server writes ahead of the network. Those bytes count as sent, so an abort does not save them.
   * Default 0.
   */
  sendBufferBytes?: number;
  /**
   * Send all responses through one buffer, as HTTP/2 does: what an aborted one has written still uses the network,
   * and the next waits behind it. Default false.
   */
  sharedConnection?: boolean;
}

export interface MockCdn {
  /** The base URL, with a trailing slash. */
  readonly url: string;
  readonly conditions: Readonly<Conditions>;
  /** Every request, oldest first. */
  readonly requests: readonly LoggedRequest[];
  /** Changes the given conditions and keeps the rest. Capacity and faults reach responses under way. */
  set(changes: Partial<Conditions>): void;
  /** Treats the matching paths differently, until the returned function is called. Later overrides win. */
  override(paths: RegExp | ((path: string) => boolean), changes: Partial<Behaviour>): () => void;
  /** Body bytes sent in a span of `Date.now()` times; by default, all of them. */
  bytesSent(span?: { fromMs?: number; toMs?: number }): number;
  /** Forgets the requests that have ended. */
  clearLog(): void;
  /** Cuts every connection and frees the port. It may be called twice. */
  close(): Promise<void>;
}

async function realDirectory(root: string | URL): Promise<string> {
  const stats = await stat(root).catch(() => undefined);
  if (!stats?.isDirectory()) throw new TypeError(`"root" must be a directory, and ${String(root)} is not.`);
  return realpath(root);
}

/** Starts an HTTP server on loopback that behaves as a CDN does, or as badly as one can. */
export async function startCdn(options: CdnOptions): Promise<MockCdn> {
  const { root, files, origin, line = createLine(), port = 0, ...rest } = options;
  const { sendBufferBytes = 0, sharedConnection = false, ...initial } = rest;
  if (root === undefined && !files && origin === undefined) {
    throw new TypeError('Give the CDN a "root" directory, some "files" or an "origin".');
  }
  if (origin !== undefined && !(/^https?:\/\/[^?#]+$/.test(origin) && URL.canParse(origin))) {
    throw new TypeError('"origin" must be an http or https URL without a query.');
  }
  if (!(Number.isInteger(sendBufferBytes) && sendBufferBytes >= 0)) {
    throw new TypeError('"sendBufferBytes" must be a whole number, 0 or more.');
  }
  if (typeof sharedConnection !== 'boolean') throw new TypeError('"sharedConnection" must be true or false.');
  let conditions: Conditions = { ...DEFAULT_CONDITIONS, ...checkConditions(initial) };
  const pacer = pacerOf(line);
  const directory = root === undefined ? undefined : await realDirectory(root);
  const overrides = new Set<{ matches: (path: string) => boolean; changes: Partial<Behaviour> }>();
  const exchanges = new Set<Exchange>();
  const usedSockets = new WeakSet<Socket>();
  const lag = new Lag();
  let requests: LoggedRequest[] = [];

  // Real CDNs keep idle connections for minutes; Node's own 5 s would race with a player's next request.
  const server = createServer({ keepAliveTimeout: 300_000 });
  await once(server.listen(port, '127.0.0.1'), 'listening');
  const address = server.address() as AddressInfo;

  const capacity = {
    get bytesPerSecond() {
      return conditions.bytesPerSecond;
    },
  };
  const connect = (): Connection =>
    new Connection(capacity, pacer, { sendBufferBytes, isShared: sharedConnection });
  const shared = sharedConnection ? connect() : undefined;
  const host: Host = {
    tag: String(address.port),
    connect: () => shared ?? connect(),
    get queuedMs() {
      return pacer.queuedMs;
    },
    async find({ path, url }, { lagMs, missingStatus }, signal) {
      const found =
        (await findContent(path, files ?? {}, directory)) ??
        (origin === undefined ? 404 : await pull(origin, url, signal));
      if (typeof found === 'number') return found === 404 ? missingStatus : found;
      return (await lag.earlier(path, found, lagMs)) ?? missingStatus;
    },
    behaviourFor(path) {
      const behaviour = { ...conditions };
      for (const { matches, changes } of overrides) if (matches(path)) Object.assign(behaviour, changes);
      return behaviour;
    },
  };
  server.on('request', (request, response) => {
    const entry = logEntry(request);
    requests.push(entry);
    const exchange = new Exchange(host, entry, response, !usedSockets.has(request.socket));
    usedSockets.add(request.socket);
    exchanges.add(exchange);
    response.on('close', () => exchanges.delete(exchange));
  });
  const refresh = (): void => exchanges.forEach((exchange) => exchange.refresh());

  return {
    url: `http://127.0.0.1:${address.port}/`,
    get conditions() {
      return conditions;
    },
    get requests() {
      return requests;
    },
    set(changes) {
      conditions = { ...conditions, ...checkConditions(changes) };
      refresh();
      if (conditions.fault === 'reset') shared?.reset();
    },
    override(paths, changes) {
      if ('bytesPerSecond' in changes) {
        throw new TypeError('"bytesPerSecond" belongs to the whole CDN: change it with set().');
      }
      if (typeof paths !== 'function' && !(paths instanceof RegExp)) {
        throw new TypeError('The paths to override must be a regular expression or a function.');
      }
      const matches = typeof paths === 'function' ? paths : (path: string) => path.search(paths) >= 0;
      const override = { matches, changes: checkConditions(changes) };
      overrides.add(override);
      refresh();
      return () => {
        overrides.delete(override);
        refresh();
      };
    },
    bytesSent: ({ fromMs = 0, toMs = Infinity } = {}) => bytesBetween(requests, fromMs, toMs),
    clearLog() {
      requests = requests.filter(({ outcome }) => outcome === 'pending');
    },
    close() {
      for (const exchange of exchanges) exchange.cut();
      shared?.reset();
      const closed = new Promise<void>((resolve) => server.close(() => resolve()));
      server.closeAllConnections();
      return closed;
    },
  };
}
