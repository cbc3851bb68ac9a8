import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { type MockCdn, runScenario, startCdn } from '@multihome/testing';
import type { Browser } from '@playwright/test';
import { BUFFER_SECONDS, BYTES_PER_SECOND, streamOfKind } from '@multihome/fixtures/stream-kinds.js';
import { type Outcome, watch } from '../stress/viewer.js';
import { type Case, HAZARDS, type Hazard, repackage, shortForm } from './cases.js';

export const START_LIMIT_MS = 10_000;

/**
 * Plays one case in a new browser context, against new CDNs. The trouble begins when the buffer is half full,
 * however long the browser took to start.
 */
export async function play(browser: Browser, run: Case, script: Buffer): Promise<Outcome> {
  const hazard: Hazard = HAZARDS[run.hazard];
  const root = await streamOfKind('fmp4');
  const start = (conditions = {}): Promise<MockCdn> =>
    startCdn({ root, latencyMs: 40, bytesPerSecond: 3 * BYTES_PER_SECOND, ...conditions });
  const servers = { primary: await start(), backup: await start() };
  const front = hazard.redirects && (await start({ redirectTo: servers[run.role].url }));
  const entries = { ...servers, ...(front && { [run.role]: front }) };
  const cdns = { ...servers, ...(front && { front }) };

  // An override, because the scenario keeps setting the CDN's own fault.
  const strike = (): void => void servers[run.role].override(/./, hazard.conditions);
  if (!hazard.isSudden) strike();
  const context = await browser.newContext({ viewport: { width: 160, height: 100 } });
  try {
    const viewer = await watch(await context.newPage(), {
      options: {
        sources: Object.values(entries).map(({ url }) => `${url}index.m3u8`),
        hlsConfig: hazard.hlsConfig,
      },
      originals(name) {
        const file = readFileSync(join(root, name));
        return run.hazard === 'files-differ' ? [file, repackage(file, name)] : [file];
      },
      cdns,
      script,
    });
    const hasStarted = await viewer.until(`ahead() > ${BUFFER_SECONDS / 2}`, START_LIMIT_MS).then(
      () => true,
      () => false,
    );
    if (hazard.isSudden) strike();
    if (hasStarted)
      await runScenario(shortForm(run.scenario), { ...servers, videoBytesPerSecond: BYTES_PER_SECOND });
    return await viewer.outcome();
  } finally {
    await Promise.all([context.close(), ...Object.values(cdns).map((cdn) => cdn.close())]);
  }
}
