import { UNPLAYABLE_MS } from '../scheduler/protocol.js';
import type { Pace } from './remote-file.js';

/** Browsers play over a gap this short by themselves. */
const SEAM_SECONDS = 0.1;
/** A picture that has stopped this near a gap has stopped because of it. */
const NEAR_GAP_SECONDS = 0.5;

/** Where the picture is, and how much lies ready ahead of it. */
export class Playhead implements Pace {
  /** Every track is in hand, appended or not, from the picture up to here. */
  loadedSeconds = 0;
  /** How much the browser had room for when it last refused more. */
  roomSeconds = Infinity;

  constructor(
    private readonly video: HTMLMediaElement,
    private readonly bufferSeconds: number,
  ) {}

  get aheadSeconds(): number {
    return Math.max(0, this.loadedSeconds - this.video.currentTime);
  }

  /** Where the media that the element holds from the picture on ends; the picture's time if it holds none. */
  get bufferedSeconds(): number {
    const { buffered, currentTime } = this.video;
    let end = currentTime;
    for (let index = 0; index < buffered.length; index++) {
      if (buffered.start(index) <= end + SEAM_SECONDS) end = Math.max(end, buffered.end(index));
    }
    return end;
  }

  /** The picture cannot go on with what the element holds. */
  get isStarved(): boolean {
    const { currentTime, readyState, HAVE_FUTURE_DATA } = this.video;
    return readyState < HAVE_FUTURE_DATA && this.bufferedSeconds - currentTime < NEAR_GAP_SECONDS;
  }

  slackMs(): number {
    return Math.max(0, this.playMs(this.aheadSeconds) - UNPLAYABLE_MS);
  }

  playMs(seconds: number): number {
    return (seconds * 1000) / (Math.abs(this.video.playbackRate) || 1);
  }

  targetSeconds(): number {
    return Math.min(this.bufferSeconds, this.roomSeconds);
  }

  /** Short while the viewer waits, then as long as the buffer allows: each request costs money and a round trip. */
  batchSeconds(): number {
    return Math.min(4, Math.max(2, this.aheadSeconds - 0.5));
  }

  /** Moves a stopped picture over a gap in the file itself, which is any that lies before `appendedSeconds`. */
  jumpGap(appendedSeconds: number): void {
    const { video } = this;
    if (!this.isStarved) return;
    const { buffered } = video;
    for (let index = 0; index < buffered.length; index++) {
      const start = buffered.start(index);
      if (start <= video.currentTime) continue;
      if (start < appendedSeconds - NEAR_GAP_SECONDS) video.currentTime = start + 0.001;
      return;
    }
  }
}
