import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { type MockCdn, runScenario, startCdn } from '@multihome/testing';
import type { Browser } from '@playwright/test';
import { BYTES_PER_SECOND, streamOfKind } from '../../scripts/stream-kinds.js';
import { type Outcome, watch } from '../../scripts/viewer.js';
import { type Case, HAZARDS, type Hazard, TROUBLE_SECONDS, repackage, shortForm } from './cases.js';

/** Plays one case in a new browser context, against new CDNs. */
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
  let timer: NodeJS.Timeout | undefined;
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
    if (hazard.isSudden) timer = setTimeout(strike, TROUBLE_SECONDS * 1000);
    await runScenario(shortForm(run.scenario), { ...servers, videoBytesPerSecond: BYTES_PER_SECOND });
    return await viewer.outcome();
  } finally {
    clearTimeout(timer);
    await Promise.all([context.close(), ...Object.values(cdns).map((cdn) => cdn.close())]);
  }
}
