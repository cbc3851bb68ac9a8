import { appendFileSync } from 'node:fs';
import { join } from 'node:path';
import type { ReportRecord } from '@multihome/manifest';
import { BUILT_CLI, runCli } from './process.js';

const BLOCK = 100_000;

/** The peak memory of `multihome learn`, in MB, as one log grows through these numbers of reports. */
export async function learnPeaksMB(folder: string, sizes: number[]): Promise<number[]> {
  const block = Array.from({ length: BLOCK }, (_, index) => {
    const cdns = [{ cdn: `cdn${index % 3}`, bytes: 9e6, errors: 0, shortMs: index % 17 ? 0 : 5000 }];
    const known = { time: '2026-05-01T00:00:00Z', area: `A${index % 200}`, group: index % 251 };
    const record: ReportRecord = { version: 1, periodMs: 30_000, freezes: 0, frozenMs: 0, cdns, ...known };
    return `${JSON.stringify(record)}\n`;
  }).join('');
  const cli = ['--import', new URL('usage.mjs', import.meta.url).href, ...BUILT_CLI];
  const peaks: number[] = [];
  let written = 0;
  for (const size of sizes) {
    for (; written < size; written += BLOCK) appendFileSync(join(folder, 'log.ndjson'), block);
    const { stderr } = await runCli(cli, ['learn', 'log.ndjson'], folder);
    peaks.push(Number(/"peakBytes":(\d+)/.exec(stderr)![1]) / 1e6);
  }
  return peaks;
}
