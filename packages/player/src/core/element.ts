/** Seconds of media held ahead of the picture. */
export function bufferedAhead(media: HTMLMediaElement | null): number {
  if (!media) return 0;
  const { buffered, currentTime } = media;
  for (let index = buffered.length - 1; index >= 0; index--) {
    // A stream's first frame may lie a little after its start.
    if (buffered.start(index) <= currentTime + 0.2) return Math.max(0, buffered.end(index) - currentTime);
  }
  return 0;
}

/** A change of source pauses the element, which would undo a play() that the page has already called. */
export function keepPlaying<Result>(
  video: HTMLMediaElement | null | undefined,
  change: () => Result,
): Result {
  const wasPlaying = video?.paused === false;
  const result = change();
  // If the browser refuses, the viewer presses play.
  if (wasPlaying) video.play().catch(() => {});
  return result;
}
