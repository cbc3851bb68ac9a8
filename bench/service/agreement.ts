import { setTimeout as sleep } from 'node:timers/promises';
import type { Manifest } from '@multihome/manifest';
import type { RunningServer } from './process.js';

const GIVE_UP_MS = 10_000;
/** Over three instances, so that none hears a quorum of five by itself. */
const VOTERS = 9;

async function firstCdn({ url }: RunningServer, area: string): Promise<string> {
  const response = await fetch(`${url}manifest?object=new.m3u8&viewer=1`, { headers: { 'x-area': area } });
  return ((await response.json()) as Manifest).servers[0]!.cdn;
}

/** From the last report of a dead CDN until no instance puts it first. */
export async function agreementMs(instances: RunningServer[], area: string): Promise<number> {
  const cdn = await firstCdn(instances[0]!, area);
  const cdns = [{ cdn, bytes: 0, errors: 3, shortMs: 5000 }];
  for (let voter = 0; voter < VOTERS; voter++) {
    await fetch(`${instances[voter % instances.length]!.url}report`, {
      method: 'POST',
      headers: { 'x-area': area, 'x-forwarded-for': `198.18.${voter}.7` },
      body: JSON.stringify({ version: 1, periodMs: 5000, freezes: 0, frozenMs: 0, cdns }),
    });
  }
  const startMs = performance.now();
  while ((await Promise.all(instances.map((each) => firstCdn(each, area)))).includes(cdn)) {
    if (performance.now() - startMs > GIVE_UP_MS) return Infinity;
    await sleep(10);
  }
  return performance.now() - startMs;
}
