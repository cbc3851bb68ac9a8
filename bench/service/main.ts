import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { rename, writeFile } from 'node:fs/promises';
import { cpus, loadavg, tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import type { Plan } from '@multihome/manifest';
import { generateDemand, writeMarket } from '../optimizer/markets.js';
import { agreementMs } from './agreement.js';
import { median, printFigures, shown, spreadOf, type Figure } from '../runner/figures.js';
import { learnPeaksMB } from './learn.js';
import { CONNECTIONS, runLoad, type Load } from './load.js';
import { BUILT_CLI, runCli, startServer, type RunningServer } from './process.js';
import { startRedis } from '@multihome/fixtures/redis.js';

/** The paper's larger publisher. */
const SHAPE = { objects: 667_856, rows: 3_000_000, cdns: 3, regions: 5, areas: 200, seed: 1 };
const SAMPLE_EVERY = 30;
const ROUNDS = 5;
const ROUND_SECONDS = 3;
const REPLACEMENTS = 10;
const REPLACE_EVERY_SECONDS = 3;
const AGREEMENTS = 5;
const FLAGS = '--port 0 --area-header X-Area --trust-proxy 127.0.0.1 --report-share 0.02'.split(' ');
const LOG_SIZES = [200_000, 2_000_000];
const TARGETS = { ratio: 0.7, slowestMs: 100, agreementMs: 2000, peakMB: 300, learnGrowth: 1.25 };

const beside = (name: string): URL => new URL(name, import.meta.url);

function inTurn(requests: string[]): () => string {
  let next = 0;
  return () => requests[next++ % requests.length]!;
}

/** Requests for objects and areas drawn from the demand, each from another viewer behind a proxy. */
function requestSources(): { areas: string[]; manifests: () => string; reports: () => string } {
  const [manifests, reports]: [string[], string[]] = [[], []];
  const areas = new Set<string>();
  const cdns = [{ cdn: 'cdn1', bytes: 9e6, errors: 0, shortMs: 0, earlier: 'fine' }];
  const body = JSON.stringify({ version: 1, periodMs: 30_000, freezes: 0, frozenMs: 0, cdns });
  let row = 0;
  for (const { object, area } of generateDemand(SHAPE)) {
    if (row++ % SAMPLE_EVERY !== 0) continue;
    const address = `11.${(row >> 16) & 255}.${(row >> 8) & 255}.${row & 255}`;
    const headers = `Host: video.example\r\nOrigin: https://site.example\r\nX-Area: ${area}\r\nX-Forwarded-For: ${address}`;
    manifests.push(`GET /manifest?object=${encodeURIComponent(object)} HTTP/1.1\r\n${headers}\r\n\r\n`);
    reports.push(`POST /report HTTP/1.1\r\n${headers}\r\nContent-Length: ${body.length}\r\n\r\n${body}`);
    areas.add(area);
  }
  return { areas: [...areas], manifests: inTurn(manifests), reports: inTurn(reports) };
}

async function usageOf(server: RunningServer): Promise<{ cpuMicroseconds: number; peakBytes: number }> {
  const seen = server.log.length;
  server.signal('SIGUSR2');
  for (let tries = 0; tries < 500; tries++, await sleep(20)) {
    const entry = server.log.slice(seen).find(({ event }) => event === 'usage');
    if (entry) return entry as never;
  }
  throw new Error('The server did not report its usage.');
}

async function round(server: RunningServer, next: () => string): Promise<Load & { cpuEach: number }> {
  const before = await usageOf(server);
  const load = await runLoad(server.url, next, ROUND_SECONDS);
  return {
    ...load,
    cpuEach: ((await usageOf(server)).cpuMicroseconds - before.cpuMicroseconds) / load.answered,
  };
}

/** Each version has its own host names, so answers show which were served. Two are cut short on purpose. */
async function replaceUnderLoad(
  server: RunningServer,
  path: string,
  next: () => string,
): Promise<Load & { versions: number }> {
  const original = readFileSync(path, 'utf8');
  const seen = new Set<string>();
  const load = runLoad(server.url, next, (REPLACEMENTS + 1) * REPLACE_EVERY_SECONDS, (answer) => {
    const version = /"baseUrl":"https:\/\/cdn\d\.([^/]*)/.exec(answer)?.[1];
    if (version) seen.add(version);
    return version !== undefined && answer.endsWith('}');
  });
  for (let version = 1; version <= REPLACEMENTS; version++) {
    const pause = sleep(REPLACE_EVERY_SECONDS * 1000);
    const text = original.replaceAll('.example/', `.v${version}.example/`);
    await writeFile(`${path}.new`, version % 4 === 0 ? text.slice(0, -100) : text);
    await rename(`${path}.new`, path);
    await pause;
  }
  return { ...(await load), versions: [...seen].filter((version) => version.startsWith('v')).length };
}

type Start = (...args: string[]) => Promise<RunningServer>;
type Sources = ReturnType<typeof requestSources>;

async function speedFigures(
  service: RunningServer,
  bare: RunningServer,
  sources: Sources,
): Promise<Figure[]> {
  const rounds = [];
  for (let index = 0; index <= ROUNDS; index++) {
    rounds.push({
      bare: await round(bare, sources.manifests),
      manifests: await round(service, sources.manifests),
      reports: await round(service, sources.reports),
    });
  }
  const failed = rounds.flatMap(Object.values<Load>).reduce((sum, load) => sum + load.failed, 0);
  // The first round is the compiler's warm-up.
  const timed = rounds.slice(1);
  const ratios = timed.map((each) => each.manifests.perSecond / each.bare.perSecond);
  const kinds = ['bare', 'manifests', 'reports'] as const;
  return [
    ...kinds.flatMap((kind): Figure[] => [
      [`Requests a second: ${kind}`, spreadOf(timed.map((each) => each[kind].perSecond))],
      [`CPU microseconds each: ${kind}`, spreadOf(timed.map((each) => each[kind].cpuEach))],
    ]),
    [
      'Manifests against bare Hono',
      spreadOf(ratios, 2),
      `${TARGETS.ratio} or more`,
      median(ratios) >= TARGETS.ratio,
    ],
    ['Failed requests', String(failed), '0', failed === 0],
  ];
}

async function replacementFigures(
  service: RunningServer,
  planPath: string,
  sources: Sources,
): Promise<Figure[]> {
  const { answered, failed, versions, slowestMs } = await replaceUnderLoad(
    service,
    planPath,
    sources.manifests,
  );
  const good = REPLACEMENTS - Math.floor(REPLACEMENTS / 4);
  const peakMB = (await usageOf(service)).peakBytes / 1e6;
  return [
    ['Failed during replacement', `${failed} of ${shown(answered + failed)}`, '0', failed === 0],
    ['New plans seen in answers', String(versions), String(good), versions === good],
    [
      'Slowest answer during replacement',
      `${shown(slowestMs)} ms`,
      `${TARGETS.slowestMs} ms or less`,
      slowestMs <= TARGETS.slowestMs,
    ],
    ['Peak memory', `${shown(peakMB)} MB`, `under ${TARGETS.peakMB} MB`, peakMB < TARGETS.peakMB],
  ];
}

async function agreementFigure(instances: RunningServer[], { areas }: Sources): Promise<Figure> {
  const times: number[] = [];
  for (const area of areas.slice(0, AGREEMENTS)) times.push(await agreementMs(instances, area));
  const isMet = Math.max(...times) <= TARGETS.agreementMs;
  return [
    'Milliseconds until three instances agree',
    spreadOf(times),
    `${TARGETS.agreementMs} or less`,
    isMet,
  ];
}

async function learningFigure(folder: string): Promise<Figure> {
  const peaks = await learnPeaksMB(folder, LOG_SIZES);
  return [
    `Memory to learn from ${LOG_SIZES.map((size) => shown(size)).join(' and ')} reports`,
    `${peaks.map((peak) => shown(peak)).join(' and ')} MB`,
    `under ${TARGETS.learnGrowth} times`,
    peaks[1]! / peaks[0]! < TARGETS.learnGrowth,
  ];
}

async function measure(folder: string, start: Start, redisUrl: string): Promise<void> {
  console.error('Planning.');
  writeMarket(folder, SHAPE);
  await runCli(BUILT_CLI, ['optimize'], folder);
  const planPath = join(folder, 'plan.json');
  const planText = readFileSync(planPath, 'utf8');
  const named = (JSON.parse(planText) as Plan).exceptions.flatMap(({ objects }) => objects).length;
  const sources = requestSources();
  const serve = (database: number): Promise<RunningServer> =>
    start(...BUILT_CLI, 'serve', ...FLAGS, '--redis', `${redisUrl}/${database}`);

  console.error('Measuring.');
  const service = await serve(0);
  const figures = [
    ...(await speedFigures(service, await start(fileURLToPath(beside('bare.mjs'))), sources)),
    ...(await replacementFigures(service, planPath, sources)),
  ];
  const load = loadavg()[0]!.toFixed(1);
  // These share a database of their own, without the votes of the load.
  figures.push(
    await agreementFigure([await serve(1), await serve(1), await serve(1)], sources),
    await learningFigure(folder),
  );

  console.log(
    `Node ${process.version}, ${cpus().length} x ${cpus()[0]!.model}, load average ${load}, ${CONNECTIONS} connections.`,
  );
  console.log(
    `The plan for ${shown(SHAPE.objects)} objects has ${shown(planText.length / 1e6)} MB and names ${shown(named)}.\n`,
  );
  printFigures(figures);
}

const folder = mkdtempSync(join(tmpdir(), 'multihome-service-'));
const redis = await startRedis();
const servers: RunningServer[] = [];
const start: Start = async (...args) => {
  servers.push(await startServer(['--import', beside('usage.mjs').href, ...args], folder));
  return servers.at(-1)!;
};
try {
  await measure(folder, start, redis.url);
} finally {
  await Promise.all(servers.map((server) => server.stop()));
  await redis.kill();
  rmSync(folder, { recursive: true });
}
