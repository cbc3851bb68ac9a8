import { parseArgs } from 'node:util';
import { QUIRKS, findWrongBytes } from '../../packages/simulator/src/quirks.js';
import { seeded } from '../../packages/simulator/src/random.js';
import { randomServers } from '../../packages/simulator/src/shapes.js';
import { simulateView } from '../../packages/simulator/src/viewer.js';

const RATE = 480;
const LADDER = [50, 187.5, RATE];
const HOUR_MS = 3_600_000;
const SOAK_VIEW_HOURS = 10;
/** Some server always works, and the longest spell of any fault is 30 s. */
const STUCK_MS = 60_000;

const { values } = parseArgs({
  options: { views: { type: 'string', default: '1000' }, hours: { type: 'string', default: '1000' } },
});
const problems: string[] = [];

function shapes(label: string, rates: number[], calmMs: number, views: number): string {
  let frozenViews = 0;
  let longestMs = 0;
  for (let seed = 0; seed < views; seed++) {
    const random = seeded(seed);
    const options = {
      servers: 2 + (seed % 3),
      videoRate: RATE,
      durationMs: 170_000,
      leastTotal: 1.2,
      calmMs,
    };
    const view = simulateView({
      random,
      rates,
      durationMs: options.durationMs,
      servers: randomServers(random, options),
    });
    frozenViews += Math.sign(view.freezes);
    longestMs = Math.max(longestMs, view.frozenMs);
  }
  if (frozenViews > 0) problems.push(`${label}: ${frozenViews} views froze`);
  return `| ${label} | ${frozenViews} of ${views} | ${(longestMs / 1000).toFixed(2)} s |`;
}

function heapBytes(): number {
  globalThis.gc!();
  return process.memoryUsage().heapUsed;
}

function soak(hours: number): string {
  const quirks = [{}, {}, ...Object.values(QUIRKS)];
  let [segments, wrong, longestGapMs, mostTransfers, mostGrowthBytes] = [0, 0, 0, 0, 0];
  let worst = '';
  for (let seed = 0; seed * SOAK_VIEW_HOURS < hours; seed++) {
    const random = seeded(seed);
    const durationMs = SOAK_VIEW_HOURS * HOUR_MS;
    const servers = randomServers(random, {
      servers: 1 + (seed % 4),
      videoRate: RATE,
      durationMs,
      leastTotal: 0.5,
    });
    let lastAtMs = 0;
    let marks: number[] = [];
    simulateView({
      random,
      durationMs,
      rates: LADDER,
      sizeSpread: 0.5,
      stepMs: 50,
      prefer: seed % 3 ? 'quality' : 'cost',
      servers: servers.map((server) => ({ ...server, ...quirks[Math.floor(random() * quirks.length)] })),
      onSegment: (segment, client) => {
        segments++;
        wrong += findWrongBytes(segment) ? 1 : 0;
        if (segment.atMs - lastAtMs > longestGapMs) worst = `seed ${seed}, at ${segment.atMs} ms`;
        longestGapMs = Math.max(longestGapMs, segment.atMs - lastAtMs);
        lastAtMs = segment.atMs;
        mostTransfers = Math.max(mostTransfers, client.network.flows.size);
        // In the second hour and in the last.
        if (segment.atMs > (marks.length ? SOAK_VIEW_HOURS - 1 : 1) * HOUR_MS && marks.length < 2)
          marks = [...marks, heapBytes()];
      },
    });
    longestGapMs = Math.max(longestGapMs, durationMs - lastAtMs);
    // The first views also pay for compiling the code.
    if (seed > 3) mostGrowthBytes = Math.max(mostGrowthBytes, marks[1]! - marks[0]!);
  }
  if (wrong > 0) problems.push(`${wrong} segments had wrong bytes`);
  if (longestGapMs > STUCK_MS) problems.push('a download was stuck');
  if (!(mostGrowthBytes < 1e6)) problems.push('the heap grew');
  return (
    `Soak, ${hours} hours: ${segments} segments, ${wrong} wrong; longest wait for a segment ${(longestGapMs / 1000).toFixed(1)} s (${worst}); ` +
    `at most ${mostTransfers} requests left open after one; heap grew by at most ${Math.round(mostGrowthBytes / 1000)} KB in a view.`
  );
}

const views = Number(values.views);
console.log('| Random shapes | Views with a freeze | Most frozen time |\n| --- | --- | --- |');
console.log(shapes('One rendition, from 5 s on', [RATE], 5000, views));
console.log(shapes('One rendition, from the first moment', [RATE], 0, views));
console.log(shapes('Three renditions, from the first moment', LADDER, 0, views));
console.log(`\n${soak(Number(values.hours))}`);
for (const problem of problems) console.log(`Miss: ${problem}.`);
process.exitCode = problems.length > 0 ? 1 : 0;
