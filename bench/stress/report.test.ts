import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { saveRun } from '../runner/results.js';
import { peerWins } from './comparison.js';
import { report } from './report.js';
import { loadResults, onMocks } from './results.js';

const job = (player, more) => ({ case: 'step', scenario: 'step', renditions: 1, scale: 1, player, ...more });
const played = (player, figures, more) => ({
  run: job(player, more),
  startSeconds: 1,
  freezes: [],
  errors: [],
  frozenSeconds: 0,
  megabitsPerSecond: 3.84,
  backupShare: 0.5,
  twiceShare: 0,
  requests: 100,
  ...figures,
});

test('a win is listed, apart if it cost playback, and only between runs of one length', () => {
  const wins = (...peer) => peerWins([played('multihome'), played('shaka', ...peer)]);
  expect(wins()).toContain('Nowhere');
  expect(wins({ requests: 50 })).toContain('| Requests | step ×1 | 100 | Shaka 50 |');
  expect(wins({ megabitsPerSecond: 4 })).toContain('| 3.84 | Shaka 4 |');
  expect(wins({ requests: 50, frozenSeconds: 9 })).toMatch(/^[^|]*- Requests: step ×1/);
  expect(wins({ requests: 1, startSeconds: Infinity })).toContain('Nowhere');
  expect(wins({ requests: 50 }, { scale: 0.5 })).toBe('');
});

function folder(...outcomes) {
  const directory = mkdtempSync(join(tmpdir(), 'stress-'));
  onTestFinished(() => rmSync(directory, { recursive: true }));
  outcomes.forEach((outcome) => saveRun(onMocks, directory, outcome));
  return directory;
}
const made = (player, playingMs, idleShare = 0.5) => ({
  ...played(player),
  machine: { setting: 'Chromium', pages: 1, idleShare },
  recording: {
    startMs: 0,
    createdMs: 0,
    playingMs,
    samples: [],
    errors: [],
    requests: { primary: [], backup: [], site: [] },
  },
});
const failed = (player) => ({ run: job(player), failure: 'crashed' });

test('a later folder replaces the runs of a job, and a failure loses nothing', () => {
  const { results, failures } = loadResults([
    folder(made('multihome', 1000), made('multihome', 2000), made('shaka', 3000, 0.02), failed('paper')),
    folder(made('multihome', 4000), failed('shaka'), made('paper', null)),
  ]);
  expect(results.map(({ run, startSeconds }) => [run.player, startSeconds])).toEqual([
    ['shaka', 3],
    ['multihome', 4],
    ['paper', Infinity],
  ]);
  expect(report(results, failures, [])).toContain('--players shaka` | failed: crashed');
  expect(report(results, [], [])).toContain('--players shaka` | the CPU was 2% idle');
});

test('an empty folder or a broken file is named', () => {
  const directory = folder();
  expect(() => loadResults([directory])).toThrow(`${directory} holds no runs`);
  writeFileSync(join(directory, 'a.run.json'), '{');
  expect(() => loadResults([directory])).toThrow('a.run.json is not a saved run');
});
