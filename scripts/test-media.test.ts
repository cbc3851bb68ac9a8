import { readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { RENDITIONS, SEGMENT_SECONDS, testMedia } from './test-media.js';

test.each([
  ['fmp4', 170 + 16],
  ['ts', 60],
])('every segment of the %s stream has the rate that it declares', async (stream, seconds) => {
  const root = await testMedia(stream);
  const declared = [...readFileSync(join(root, 'main.m3u8'), 'utf8').matchAll(/:BANDWIDTH=(\d+)/g)];
  RENDITIONS.forEach(({ name, bytesPerSecond }, index) => {
    const segments = readFileSync(join(root, name, 'index.m3u8'), 'utf8').match(/^\d+\.\w+$/gm);
    expect(segments.length * SEGMENT_SECONDS).toBeGreaterThanOrEqual(seconds);
    for (const segment of segments) {
      const rate = statSync(join(root, name, segment)).size / SEGMENT_SECONDS;
      expect(Math.abs(rate / bytesPerSecond - 1), `${name}/${segment}`).toBeLessThan(0.02);
      expect(rate * 8).toBeLessThanOrEqual(Number(declared[index][1]));
    }
  });
});
