import { writeFileSync } from 'node:fs';
import { overTcp } from '../../bench/network/benchmark.js';
import { runOf } from '../../bench/network/cells.js';
import { choose } from '../../bench/network/choose.js';
import { whyNoLink } from '../../bench/network/link.js';
import { playOverTcp } from '../../bench/network/play.js';
import { readScript } from '../../bench/runner/scripts.js';
import { measure } from '../../bench/stress/measure.js';
import { scenarioOf } from '../../bench/stress/play.js';
import { trace } from '../../bench/stress/trace.js';
import { expect, test } from '../fixtures.js';

// HTTP/2 with Linux's default buffers, where an abort costs the most. The trouble lasts a minute, and one CDN alone
// would empty the buffer in 35 s.
// oxlint-disable-next-line no-empty-pattern -- Playwright reads a test's needs from this pattern.
test('both-weak plays from nginx on real TCP, and little is billed twice', async ({}, testInfo) => {
  const obstacle = whyNoLink();
  test.skip(obstacle !== undefined, obstacle);
  test.setTimeout(240_000);
  await overTcp.prepare();

  const [cell] = choose('both-weak,x1,h2,default,60s');
  const recording = await playOverTcp(cell, readScript('multihome'));
  const result = measure(recording, scenarioOf(runOf(cell)));
  const path = testInfo.outputPath('requests.txt');
  writeFileSync(path, trace({ ...result, recording }));
  await testInfo.attach('requests', { path });

  expect(result.errors).toEqual([]);
  expect(result.playedSeconds, 'seconds played').toBeGreaterThan(55);
  // A stall with video in the buffer is the machine's doing, and this test does not judge the machine.
  expect.soft(result.freezes.filter(({ bufferSeconds }) => bufferSeconds < 1)).toEqual([]);
  expect.soft(result.twiceShare, 'bytes billed twice').toBeLessThanOrEqual(0.03);
  expect.soft(result.backupShare, 'backup share').toBeLessThanOrEqual(result.shortfallShare + 0.05);
  // Otherwise the link was not the limit, and nothing was tested.
  expect.soft(result.backupShare, 'backup share').toBeGreaterThan(0.1);
});
