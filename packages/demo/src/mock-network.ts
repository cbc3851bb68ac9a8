import { statSync } from 'node:fs';
import { join } from 'node:path';
import { type LoggedRequest, startCdn } from '@multihome/testing';
import { BYTES_PER_MEGABIT, CDNS, type CdnSettings, type SentRange, type Traffic } from './protocol.js';

const ROUND_TRIP_MS = 40;
/** Several times what the page's strip can show, and a limit for a page that is left open for days. */
const KEPT_RANGES = 300;

/** One player's CDNs. */
export interface MockNetwork {
  urls: string[];
  set(settings: CdnSettings[]): void;
  traffic(): Traffic;
  close(): Promise<void>;
}

function rangesOf(
  root: string,
  cdn: number,
  { path, status, offset, bytesSent }: LoggedRequest,
): SentRange[] {
  const [, rendition, segment] = /^\/(\w+)\/(\d+)\.m4s$/.exec(path) ?? [];
  if (!rendition || bytesSent === 0 || (status !== 200 && status !== 206)) return [];
  const fileBytes = statSync(join(root, path)).size;
  return [{ cdn, rendition, segment: Number(segment), fileBytes, start: offset, end: offset + bytesSent }];
}

export async function startMockNetwork(root: string): Promise<MockNetwork> {
  const cdns = await Promise.all(CDNS.map(() => startCdn({ root, latencyMs: ROUND_TRIP_MS })));
  let ended: Traffic = { cdns: cdns.map(() => ({ bytes: 0, requests: 0 })), ranges: [] };

  function add(traffic: Traffic, isCounted: (request: LoggedRequest) => boolean): Traffic {
    const logs = cdns.map(({ requests }) => requests.filter(isCounted));
    const ranges = logs.flatMap((log, cdn) => log.flatMap((request) => rangesOf(root, cdn, request)));
    return {
      cdns: traffic.cdns.map(({ bytes, requests }, cdn) => ({
        bytes: logs[cdn]!.reduce((sum, { bytesSent }) => sum + bytesSent, bytes),
        // A CDN does not bill for a request that it never answered.
        requests: requests + logs[cdn]!.filter(({ status }) => status !== null).length,
      })),
      ranges: [...traffic.ranges, ...ranges].slice(-KEPT_RANGES),
    };
  }

  return {
    urls: cdns.map(({ url }) => url),
    set(settings) {
      settings.forEach(({ megabitsPerSecond, isKilled }, cdn) =>
        cdns[cdn]?.set({
          bytesPerSecond: megabitsPerSecond * BYTES_PER_MEGABIT,
          // With no capacity at all, not even headers get out, and so a player's timeout can do its work.
          fault: isKilled ? 'reset' : megabitsPerSecond === 0 ? 'hang' : null,
        }),
      );
    },
    traffic() {
      ended = add(ended, ({ outcome }) => outcome !== 'pending');
      for (const cdn of cdns) cdn.clearLog();
      return add(ended, () => true);
    },
    async close() {
      await Promise.all(cdns.map((cdn) => cdn.close()));
    },
  };
}
