import { expect, test } from 'vitest';
import { inspectSegment } from './containers.js';

const packets = (count) => new Uint8Array(188 * count).map((_, index) => (index % 188 ? 1 : 0x47));
const flawOf = (container, bytes) => inspectSegment(container, Uint8Array.from(bytes).buffer)?.kind;

test('an fMP4 segment must end with its last box', () => {
  const boxes = [0, 0, 0, 8, 1, 1, 1, 1, 0, 0, 0, 10, 1, 1, 1, 1, 7, 7];
  expect([18, 17, 0].map((length) => flawOf('mp4', boxes.slice(0, length)))).toEqual([
    undefined,
    'damaged',
    'damaged',
  ]);
});

test('a transport stream may have a header before its packets, but must end with a whole one', () => {
  expect(flawOf('ts', [...Array(70).fill(9), ...packets(10)])).toBeUndefined();
  expect(flawOf('ts', packets(10).slice(0, -1))).toBe('damaged');
});
