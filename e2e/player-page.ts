import type { Page } from '@playwright/test';
import { expect } from './fixtures.js';

/** Creates `player` on the page's `video`, and collects its events in `events` and its freezes in `freezes`. */
export async function createPlayer(page: Page, options: object | string) {
  const source = typeof options === 'string' ? options : JSON.stringify(options);
  await page.evaluate(`{
    globalThis.events = [];
    globalThis.freezes = 0;
    video.onwaiting = () => {
      const { buffered, currentTime, seeking } = video;
      const empty = !buffered.length || buffered.end(buffered.length - 1) - currentTime < 0.5;
      if (currentTime > 0.5 && !seeking && empty) freezes++;
    };
    globalThis.player = Multihome.createPlayer(video, ${source});
    player.events$.subscribe(({ error, ...event }) =>
      events.push(error ? { ...event, code: error.code, message: error.message, fatal: error.fatal } : event));
  }`);
}

export const eventsOf = (page: Page, type: string) =>
  page.evaluate<any[]>(`events.filter((event) => event.type === '${type}')`);

/** Waits for the first event of a type. */
export async function firstEvent(page: Page, type: string) {
  await expect.poll(async () => (await eventsOf(page, type)).length, { intervals: [100] }).toBeGreaterThan(0);
  return (await eventsOf(page, type))[0];
}

export const sourcesOf = (cdns: { url: string }[], path = 'low/index.m3u8') =>
  cdns.map(({ url }) => url + path);
