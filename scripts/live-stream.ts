import { existsSync, readFileSync } from 'node:fs';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { ffmpeg } from './ffmpeg.js';
import { FRAMES_PER_SECOND, SEGMENT_SECONDS, TONE, encoding } from './stream-kinds.js';
import { COLUMNS, ROWS, drawFrame } from './test-picture.js';

/** Encoded at full speed, so that a viewer can join at once. */
const HEAD_START_SEGMENTS = 4;
const WINDOW_SEGMENTS = 8;
const LONGEST_SECONDS = 120;

export interface LiveStream {
  /** Holds `index.m3u8` and every segment so far. */
  root: string;
  /** The time of the frame that is being encoded. */
  seconds(): number;
  stop(): Promise<void>;
}

/** Runs ffmpeg as a live encoder, fed with frames by the clock as from a camera. */
export async function startLiveStream(): Promise<LiveStream> {
  const root = await mkdtemp(join(tmpdir(), 'multihome-live-'));
  const zeroMs = Date.now() - HEAD_START_SEGMENTS * SEGMENT_SECONDS * 1000;
  const seconds = (): number => (Date.now() - zeroMs) / 1000;
  let isStopped = false;
  async function* camera(): AsyncIterable<Buffer> {
    for (let index = 0; !isStopped && index < LONGEST_SECONDS * FRAMES_PER_SECOND; index++) {
      const atSeconds = index / FRAMES_PER_SECOND;
      if (atSeconds > seconds()) await sleep((atSeconds - seconds()) * 1000);
      yield drawFrame(atSeconds, '', [40, 220, 190]);
    }
  }
  const encoder = ffmpeg(
    root,
    `-f rawvideo -pix_fmt rgb24 -s ${COLUMNS}x${ROWS} -r ${FRAMES_PER_SECOND} -i - ${TONE} -shortest
     ${encoding('ts')} -s 256x144 -f hls -hls_time ${SEGMENT_SECONDS} -hls_list_size ${WINDOW_SEGMENTS}
     -hls_flags temp_file -hls_segment_filename %d.ts index.m3u8`,
    camera(),
  );
  const playlist = join(root, 'index.m3u8');
  const newest = (): string => `\n${Math.floor(seconds() / SEGMENT_SECONDS) - 1}.ts`;
  // Until the encoder has caught up with the clock.
  while (
    seconds() < LONGEST_SECONDS &&
    !(existsSync(playlist) && readFileSync(playlist, 'utf8').includes(newest()))
  ) {
    await Promise.race([encoder, sleep(50)]);
  }
  return {
    root,
    seconds,
    async stop() {
      isStopped = true;
      await encoder;
      await rm(root, { recursive: true });
    },
  };
}
