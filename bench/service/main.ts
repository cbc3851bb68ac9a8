import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { rename, writeFile } from 'node:fs/promises';
import { cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import type { Plan } from '@multihome/manifest';
import { generateDemand, writeMarket } from '../optimizer/markets.js';
import { learnPeaksMB } from './learn.js';
import { CONNECTIONS, runLoad, type Load } from './load.js';
import { BUILT_CLI, runCli, startServer, type RunningServer } from './process.js';

/** The paper's larger publisher. */
const SHAPE = { objects: 667_856, rows: 3_000_000, cdns: 3, regions: 5, areas: 200, seed: 1 };
const SAMPLE_EVERY = 30;
const ROUNDS = 5;
const ROUND_SECONDS = 3;
const REPLACEMENTS = 10;
const REPLACE_EVERY_SECONDS = 3;
const LOG_SIZES = [200_000, 2_000_000];
const TARGETS = { ratio: 0.5, peakMB: 300, learnGrowth: 1.25 };

const beside = (name: string): URL => new URL(name, import.meta.url);
const median = (values: number[]): number => values.toSorted((a, b) => a - b)[values.length >> 1]!;
const whole = (value: number): string => Math.round(value).toLocaleString('en-US');

/** Requests for objects and areas drawn from the demand, each from another viewer. */
function requestSource(): () => string {
  const requests: string[] = [];
  let row = 0;
  for (const { object, area } of generateDemand(SHAPE)) {
    if (row++ % SAMPLE_EVERY !== 0) continue;
    const headers = `Host: video.example\r\nOrigin: https://site.example\r\nX-Area: ${area}`;
    requests.push(`GET /manifest?object=${encodeURIComponent(object)} HTTP/1.1\r\n${headers}\r\n\r\n`);
  }
  let next = 0;
  return () => requests[next++ % requests.length]!;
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

async function measure(folder: string, servers: RunningServer[]): Promise<boolean> {
  console.error('Planning.');
  writeMarket(folder, SHAPE);
  await runCli(BUILT_CLI, ['optimize'], folder);
  const planPath = join(folder, 'plan.json');
  const planBytes = readFileSync(planPath);
  const named = (JSON.parse(planBytes.toString()) as Plan).exceptions.flatMap(
    ({ objects }) => objects,
  ).length;
  const next = requestSource();

  console.error('Measuring.');
  const start = async (...args: string[]): Promise<RunningServer> => {
    servers.push(await startServer(['--import', beside('usage.mjs').href, ...args], folder));
    return servers.at(-1)!;
  };
  const bare = await start(fileURLToPath(beside('bare.mjs')));
  const service = await start(...BUILT_CLI, 'serve', '--port', '0', '--area-header', 'X-Area');
  const rounds = [];
  for (let index = 0; index <= ROUNDS; index++)
    rounds.push({ bare: await round(bare, next), service: await round(service, next) });
  // The first round is the compiler's warm-up.
  const timed = rounds.slice(1);
  const replaced = await replaceUnderLoad(service, planPath, next);
  const peakMB = (await usageOf(service)).peakBytes / 1e6;
  const learnMB = await learnPeaksMB(folder, LOG_SIZES);

  const ratios = timed.map((each) => each.service.perSecond / each.bare.perSecond);
  const failed = rounds.reduce((sum, each) => sum + each.service.failed + each.bare.failed, replaced.failed);
  const good = REPLACEMENTS - Math.floor(REPLACEMENTS / 4);
  const both = (key: 'perSecond' | 'cpuEach'): string =>
    `${whole(median(timed.map((each) => each.service[key])))} against ${whole(median(timed.map((each) => each.bare[key])))}`;
  const spread = `${Math.min(...ratios).toFixed(2)} to ${Math.max(...ratios).toFixed(2)}`;
  const rows: [string, string, string?, boolean?][] = [
    ['Requests a second, against bare Hono', both('perSecond')],
    [
      'Ratio',
      `${median(ratios).toFixed(2)} (${spread})`,
      `${TARGETS.ratio} or more`,
      median(ratios) >= TARGETS.ratio,
    ],
    ['CPU microseconds a request', both('cpuEach')],
    ['Peak memory', `${whole(peakMB)} MB`, `under ${TARGETS.peakMB} MB`, peakMB < TARGETS.peakMB],
    ['Failed requests', `${failed}, with ${whole(replaced.answered)} during replacement`, '0', failed === 0],
    ['New plans seen in answers', String(replaced.versions), String(good), replaced.versions === good],
    ['Slowest answer during replacement', `${whole(replaced.slowestMs)} ms`],
    [
      `Memory to learn from ${LOG_SIZES.map(whole).join(' and ')} reports`,
      `${learnMB.map(whole).join(' and ')} MB`,
      `under ${TARGETS.learnGrowth} times`,
      learnMB[1]! / learnMB[0]! < TARGETS.learnGrowth,
    ],
  ];
  console.log(`Node ${process.version}, ${cpus().length} x ${cpus()[0]!.model}, ${CONNECTIONS} connections.`);
  console.log(
    `The plan for ${whole(SHAPE.objects)} objects has ${whole(planBytes.length / 1e6)} MB and names ${whole(named)}.\n`,
  );
  console.log('| Figure | Measured | Target | |\n| --- | --- | --- | --- |');
  for (const [name, value, target = '', met] of rows) {
    console.log(`| ${name} | ${value} | ${target} | ${met === undefined ? '' : met ? 'pass' : 'MISS'} |`);
  }
  return rows.every(([, , , met]) => met !== false);
}

const folder = mkdtempSync(join(tmpdir(), 'multihome-service-'));
const servers: RunningServer[] = [];
try {
  if (!(await measure(folder, servers))) process.exitCode = 1;
} finally {
  await Promise.all(servers.map((server) => server.stop()));
  rmSync(folder, { recursive: true });
}
