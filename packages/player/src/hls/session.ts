import type Hls from 'hls.js';
import type { Fragment, Level } from 'hls.js';
import { UNPLAYABLE_MS } from '../scheduler/protocol.js';
import type { Delivery } from '../transport/delivery.js';

import { EarlySegments } from './early-segments.js';
import { Inspector } from './inspector.js';

/** What the loader and the bitrate controller share. Both exist before the manifest has loaded. */
export class Session {
  hls!: Hls;
  delivery: Delivery | undefined;
  /** The latest segment's bytes a millisecond in each playlist, for those that declare no bitrate. */
  readonly seenRates = new Map<string, number>();
  inspector = new Inspector();
  readonly early = new EarlySegments(this);
  /** The latest video segment that went through the scheduler. */
  loading: Fragment | undefined;

  constructor(readonly preferCost: boolean) {}

  /** Starts afresh for another video. */
  use(delivery: Delivery): void {
    this.delivery = delivery;
    this.inspector = new Inspector();
    this.loading = undefined;
    this.seenRates.clear();
    this.early.clear();
  }

  get bufferSeconds(): number {
    return this.hls.mainForwardBufferInfo?.len ?? 0;
  }

  /** Time until the picture stops for want of this fragment, or of the next one. */
  slackMs(frag?: Fragment): number {
    const { media } = this.hls;
    let seconds = this.bufferSeconds;
    // Other tracks have buffers of their own, which may be ahead of the video's or behind it.
    if (media && seconds && frag?.duration && (frag.type as string) !== 'main')
      seconds = frag.start - media.currentTime;
    return Math.max(0, (seconds * 1000) / this.speed - UNPLAYABLE_MS);
  }

  get speed(): number {
    return Math.abs(this.hls.media?.playbackRate ?? 1) || 1;
  }

  /** The play time of a segment and of a full buffer. A live stream has only as much as it lags by. */
  timing(durationSeconds: number): { durationMs: number; bufferTargetMs: number } {
    const { config, latestLevelDetails: details, targetLatency } = this.hls;
    const lagSeconds =
      details?.live && targetLatency ? Math.max(1, targetLatency - durationSeconds) : Infinity;
    const targetSeconds = Math.min(config.maxBufferLength, config.maxMaxBufferLength, lagSeconds);
    return {
      durationMs: (durationSeconds * 1000) / this.speed,
      bufferTargetMs: (targetSeconds * 1000) / this.speed,
    };
  }

  /** Bytes a millisecond that a rendition takes to play. */
  rateOf(level: Level | undefined): number {
    return ((level?.averageBitrate ?? 0) / 8000) * this.speed;
  }

  /** The renditions that hls.js may switch to by itself from a fragment's own, lowest first, as indexes. */
  choicesFor(frag: Fragment): number[] {
    const { levels, autoLevelEnabled, minAutoLevel, maxAutoLevel } = this.hls;
    const own = levels[frag.level];
    if (!own || !autoLevelEnabled || (frag.type as string) !== 'main' || frag.bitrateTest) return [];
    return levels.flatMap(({ codecSet, videoRange }, index) =>
      index >= minAutoLevel &&
      index <= maxAutoLevel &&
      codecSet === own.codecSet &&
      videoRange === own.videoRange
        ? index
        : [],
    );
  }
}
