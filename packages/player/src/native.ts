import { playerError } from './errors.js';

import { sleep } from './sleep.js';
import type { Delivery } from './transport/delivery.js';

const CHECK_MS = 250;
/** A server that brings nothing for this long while the viewer waits is left for the next. */
const STALL_MS = 4000;
/** Before anything has played, this many rounds of all the servers show that the stream cannot be had. */
const ROUNDS = 2;

/**
 * For browsers without Media Source Extensions: the element fetches for itself, from one server at a time,
 * and moves on at the same position when that one fails or stalls. Rejects if none will play.
 */
export async function playNatively(
  video: HTMLMediaElement,
  { routes, scheduler, requester }: Delivery,
  signal: AbortSignal,
): Promise<void> {
  let seconds = 0;
  let playing = !video.paused;
  let hasPlayed = false;
  const resume = (): void => {
    // A live stream starts at its edge.
    if (seconds && video.duration < Infinity) video.currentTime = seconds;
    // The browser may refuse without a gesture, and then the viewer presses play.
    if (playing) video.play().catch(() => {});
  };
  video.addEventListener('loadedmetadata', resume);
  signal.addEventListener('abort', () => {
    video.removeEventListener('loadedmetadata', resume);
    video.removeAttribute('src');
    video.load();
  });

  for (let turn = 0; ; turn++) {
    const order = [...scheduler.ranked].sort((a, b) => a.priority - b.priority);
    if (!hasPlayed && turn >= ROUNDS * order.length)
      throw playerError('load-failed', 'No server gave a stream that this browser can play.');
    const { index } = order[turn % order.length]!;
    const signed = await requester.authorise(index, routes.entryPath);
    if (signal.aborted) return;
    video.src = signed?.url ?? routes.urlOn(index, routes.entryPath);

    let progress = '';
    for (let stalledMs = 0; stalledMs < STALL_MS && !video.error;) {
      await sleep(CHECK_MS, signal);
      if (signal.aborted) return;
      const { readyState, buffered, currentTime, paused, networkState } = video;
      if (readyState >= video.HAVE_CURRENT_DATA) [seconds, playing, hasPlayed] = [currentTime, !paused, true];
      const now = `${readyState} ${currentTime} ${buffered.length && buffered.end(buffered.length - 1)}`;
      const waiting =
        readyState < video.HAVE_FUTURE_DATA &&
        !video.ended &&
        (!paused || networkState === video.NETWORK_LOADING);
      stalledMs = waiting && now === progress ? stalledMs + CHECK_MS : 0;
      progress = now;
    }
    if ((turn + 1) % order.length === 0) await sleep(1000 + 2000 * Math.random(), signal);
  }
}
