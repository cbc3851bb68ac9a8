import type { Progress } from '@multihome/optimizer';
import type { Terminal } from '../terminal.js';
import { amount, percent, whole } from './format.js';

const ADVISE_AFTER_SECONDS = 5;
const ADVICE =
  'Proving that a plan is the cheapest can take far longer than finding it. To settle for the best so far, ' +
  'press Ctrl-C, which changes no file, and run again with --time-limit SECONDS.';

/** Shows the best cost and its gap while a search runs, and says once how to bound one that has no limit. */
export function searchProgress(
  terminal: Terminal,
  timeLimit: number | undefined,
  now = (): number => performance.now(),
): (progress: Progress) => void {
  const startMs = now();
  let mayAdvise = timeLimit === undefined;
  return terminal.ticker(({ stage, cost, lowerBound }) => {
    const seconds = (now() - startMs) / 1000;
    if (stage === 'baselines') return `Comparing with the baselines, ${whole(seconds)} s`;
    if (mayAdvise && seconds >= ADVISE_AFTER_SECONDS) {
      mayAdvise = false;
      terminal.note(ADVICE);
    }
    const state =
      cost === undefined
        ? 'no plan yet'
        : `best about ${amount(cost)}, gap ${percent(cost - lowerBound, cost)}`;
    return `Searching, ${whole(seconds)} s: ${state}`;
  });
}
