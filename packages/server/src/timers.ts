import type { Steps } from '@multihome/manifest';

/** A publisher's hook that never answers must not hold a request for ever. */
export async function within<T>(limitMs: number, work: T | Promise<T>): Promise<T> {
  let timer: ReturnType<typeof setTimeout> | undefined;
  const late = new Promise<never>((_, reject) => {
    timer = setTimeout(() => reject(new Error(`No answer within ${limitMs} ms.`)), limitMs);
  });
  try {
    return await Promise.race([work, late]);
  } finally {
    clearTimeout(timer);
  }
}

/** A timer that does not keep Node running. Returns a function that cancels it. */
export function later(delayMs: number, act: () => void): () => void {
  const timer = setTimeout(act, delayMs);
  (timer as { unref?: () => void }).unref?.();
  return () => clearTimeout(timer);
}

/** Requests wait for no longer than this, and one step, at a time. */
const SLICE_MS = 4;

/** Does long work in slices, between which requests are answered. */
export async function inSlices<T>(steps: Steps<T>): Promise<T> {
  for (;;) {
    await new Promise((resolve) => setTimeout(resolve));
    const endMs = performance.now() + SLICE_MS;
    do {
      const step = steps.next();
      if (step.done) return step.value;
    } while (performance.now() < endMs);
  }
}
