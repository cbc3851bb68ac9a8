import { expect } from '@playwright/test';
import type { Dressing } from '../dressing.js';
import { type Situation, eventsOf } from '../situation.js';

const VIDEO_BYTES_PER_SECOND = 200_000;
const WEAK = 0.6 * VIDEO_BYTES_PER_SECOND;

/** Both CDNs are weak from the fourth segment on. The picture comes last in a segment, so a wrong join shows. */
const bothWeak = (where: string, a: Dressing['guard'], b: Dressing['guard']): Situation => ({
  title: `two weak CDNs share segments that each signs ${where}, without a freeze`,
  stream: { seconds: 22 },
  both: { packaging: { renditions: ['low'], segmentSeconds: 2, padBytes: VIDEO_BYTES_PER_SECOND } },
  a: {
    guard: a,
    alter(_, { file, cdn }) {
      if (file.index === 6) cdn.bytesPerSecond = WEAK;
      return undefined;
    },
  },
  b: { guard: b, bytesPerSecond: WEAK },
  faulty: true,
  plan: { rate: 1, bufferSeconds: 6, goalSecond: 18 },
  verify({ stock, ours }) {
    expect(stock.freezes, "the stock player's freezes").toBeGreaterThan(0);
    expect(ours.freezes, 'freezes').toBe(0);
    const servers = eventsOf(ours, 'segment').map(({ parts }) => new Set(parts.map(({ server }) => server)));
    expect(servers.filter(({ size }) => size === 2).length, 'segments from both CDNs').toBeGreaterThan(1);
  },
});

export const sharing = [
  bothWeak('in the query', 'signed-query', 'signed-query'),
  bothWeak('in the path', 'signed-path', 'signed-name'),
];
