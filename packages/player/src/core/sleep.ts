/** Resolves after `ms`, or at once when `signal` aborts or `sooner` resolves, and leaves neither a timer nor a listener. */
export function sleep(ms: number, signal: AbortSignal, sooner?: Promise<unknown>): Promise<void> {
  return new Promise((resolve) => {
    const wake = (): void => {
      clearTimeout(timer);
      signal.removeEventListener('abort', wake);
      resolve();
    };
    // A longer delay overflows and would fire at once.
    const timer = setTimeout(wake, Math.min(ms, 2 ** 31 - 1));
    signal.addEventListener('abort', wake);
    if (signal.aborted) wake();
    void sooner?.then(wake);
  });
}
