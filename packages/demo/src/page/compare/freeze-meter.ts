export interface FreezeMeter {
  read(): { count: number; seconds: number; isFrozen: boolean; hasStarted: boolean };
  /** The wait after a seek by the visitor is no freeze. A player's own seek, to get past a stall, is no excuse. */
  excuseSeek(): void;
}

/** Counts the times that the element ran dry after its first frame. It knows nothing of the player. */
export function meterFreezes(video: HTMLVideoElement, signal: AbortSignal): FreezeMeter {
  let count = 0;
  let endedMs = 0;
  let sinceMs: number | undefined;
  let hasStarted = false;
  let isSeeking = false;
  /** Outlasts a pause, so that a freeze with a pause in it counts once. */
  let isDry = false;

  const runningMs = (): number => (sinceMs === undefined ? 0 : performance.now() - sinceMs);
  function stopClock(): void {
    endedMs += runningMs();
    sinceMs = undefined;
  }
  const on = (type: string, listener: () => void): void => video.addEventListener(type, listener, { signal });

  on('waiting', () => {
    if (!hasStarted || isSeeking || video.paused) return;
    if (!isDry) count++;
    isDry = true;
    sinceMs ??= performance.now();
  });
  on('playing', () => {
    hasStarted = true;
    isDry = false;
    stopClock();
  });
  on('seeked', () => (isSeeking = false));
  on('pause', stopClock);

  return {
    read: () => ({
      count,
      seconds: (endedMs + runningMs()) / 1000,
      isFrozen: sinceMs !== undefined,
      hasStarted,
    }),
    excuseSeek() {
      isSeeking = hasStarted;
      isDry = false;
      stopClock();
    },
  };
}
