import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Client } from './client.js';
import { QUIRKS, findWrongBytes } from './quirks.js';
import { seeded } from './random.js';
import { randomServers } from './shapes.js';
import { simulateView } from './viewer.js';

const RATE = 480;
const seed = fc.noBias(fc.nat());
const count = fc.integer({ min: 1, max: 5 });
const preset = fc.constantFrom('default', 'paper');
const quirks = fc.array(fc.constantFrom({}, ...Object.values(QUIRKS)), { minLength: 5, maxLength: 5 });
const holds = (property: fc.IProperty<any>, numRuns) => fc.assert(property, { seed: 2012, numRuns });

function world(seedValue, servers, options = {}, given = []) {
  const random = seeded(seedValue);
  const shapes = randomServers(random, {
    servers,
    videoRate: RATE,
    durationMs: 120_000,
    leastTotal: 1.2,
    ...options,
  });
  return { random, servers: shapes.map((server, index) => ({ ...server, ...given[index] })) };
}

test('every byte is delivered once and in order, from one version of the file', () => {
  holds(
    fc.property(seed, count, preset, quirks, (seedValue, servers, name, given) => {
      const { segments } = simulateView({
        ...world(seedValue, servers, {}, given),
        preset: name,
        rates: [RATE / 2],
        sizeSpread: 0.9,
        durationMs: 60_000,
      });
      expect(segments.length).toBeGreaterThan(0);
      expect(segments.map(findWrongBytes).filter(Boolean)).toEqual([]);
    }),
    150,
  );
});

test('concurrent byte ranges each get exactly their own bytes', () => {
  const range = fc.tuple(fc.nat(2_000_000), fc.integer({ min: 1, max: 900_000 }));
  holds(
    fc.property(
      seed,
      count,
      fc.array(range, { minLength: 1, maxLength: 4 }),
      (seedValue, servers, ranges) => {
        const client = new Client(world(seedValue, servers));
        const results = [];
        ranges.forEach(([start, length], index) => {
          const want = {
            expectedBytes: length,
            durationMs: 1000,
            deadlineMs: 500 * index,
            bufferTargetMs: 16_000,
          };
          client.get(3_000_000, { ...want, range: { start, end: start + length } }, (pieces) => {
            let next = start;
            for (const piece of pieces)
              next = piece.start === next && piece.end <= piece.flow.position ? piece.end : NaN;
            results[index] = next - start;
          });
        });
        while (client.nowMs < 60_000) client.step();
        expect(results).toEqual(ranges.map(([, length]) => length));
        expect(client.scheduler.idle).toBe(true);
      },
    ),
    150,
  );
});

test('nothing stays in flight after a cancel', () => {
  holds(
    fc.property(seed, count, preset, quirks, fc.nat(3000), (seedValue, servers, name, given, afterMs) => {
      const client = new Client({ ...world(seedValue, servers, { leastTotal: 0.3 }, given), preset: name });
      const ended = [];
      const want = { expectedBytes: 8_000_000, durationMs: 4000, deadlineMs: 0, bufferTargetMs: 16_000 };
      const download = client.get(8_000_000, want, (pieces) => ended.push(pieces));
      expect(client.network.flows.size).toBe(1);
      while (client.nowMs < afterMs) client.step();

      expect(client.cancel(download)).toEqual([]);
      expect(client.scheduler.idle).toBe(true);
      for (let step = 0; step < 100; step++) client.send({ type: 'tick' });
      expect(client.network.flows.size).toBe(0);
      expect(ended).toEqual([]);
    }),
    300,
  );
});

test('playback does not freeze while the servers together have a fifth more than the video needs', () => {
  holds(
    fc.property(seed, fc.integer({ min: 2, max: 4 }), (seedValue, servers) => {
      const view = simulateView({
        ...world(seedValue, servers, { calmMs: 5000 }),
        rates: [RATE],
        durationMs: 120_000,
      });
      expect(view.segments.length).toBeGreaterThan(28);
      expect(view.freezes).toBe(0);
    }),
    120,
  );
});

test('with lower renditions to fall back on, that holds from the first moment', () => {
  holds(
    fc.property(seed, fc.integer({ min: 2, max: 4 }), (seedValue, servers) => {
      const view = simulateView({
        ...world(seedValue, servers),
        rates: [50, 187.5, RATE],
        durationMs: 120_000,
      });
      expect(view.segments.length).toBeGreaterThan(28);
      expect(view.freezes).toBe(0);
    }),
    60,
  );
});

test('the same seed gives the same view', () => {
  const run = () => simulateView({ ...world(7, 3), rates: [RATE], durationMs: 60_000 }).sentBytes;
  expect(run()).toEqual(run());
});
