import { writeFileSync } from 'node:fs';
import { RETURN_LIMIT_SECONDS, runAndMeasure } from '../bench/stress/measure.js';
import type { Run } from '../bench/stress/play.js';
import { trace } from '../bench/stress/report.js';
import { expect, test } from './fixtures.js';

// The trouble lasts 30 s, well beyond the 16 s buffer. `npm run bench:stress` has the full forms.
const SCALE = 0.25;

const runs: (Omit<Run, 'player'> & { long?: boolean })[] = [
  // Longer, or the first filling of the buffer would be most of what is measured.
  { scenario: 'dead-start', renditions: 3, scale: 0.4, long: true },
  { scenario: 'step', renditions: 1, long: true },
  { scenario: 'step', renditions: 3 },
  { scenario: 'hang', renditions: 3 },
  { scenario: 'errors', renditions: 1, long: true },

  { scenario: 'both-weak', renditions: 1 },
];

for (const run of runs) {
  const tag = run.long ? ' @long' : '';
  test(`${run.scenario as string} with ${run.renditions} rendition(s)${tag}`, async ({
    browser,
  }, testInfo) => {
    const result = await runAndMeasure(browser, { scale: SCALE, ...run, player: 'multihome' });
    const path = testInfo.outputPath('requests.txt');
    writeFileSync(path, trace(result));
    await testInfo.attach('requests', { path });

    expect(result.errors).toEqual([]);
    expect(result.playedSeconds, 'seconds played').toBeGreaterThan(40);
    // A stall with video in the buffer is the machine's doing, and this test does not judge the machine.
    expect.soft(result.freezes.filter(({ bufferSeconds }) => bufferSeconds < 1)).toEqual([]);
    expect.soft(result.backupShare, 'backup share').toBeLessThanOrEqual(result.shortfallShare + 0.1);
    expect.soft(result.twiceShare, 'bytes fetched twice').toBeLessThanOrEqual(0.02);
    if (run.scenario !== 'both-weak') {
      expect.soft(result.returnSeconds, 'seconds to return').toBeLessThanOrEqual(RETURN_LIMIT_SECONDS);
    }
  });
}
