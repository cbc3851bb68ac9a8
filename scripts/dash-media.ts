import { join, relative } from 'node:path';
import { cachedMedia, ffmpeg } from './ffmpeg.js';
import { RENDITIONS, SEGMENT_SECONDS, testMedia } from './test-media.js';

/**
 * The `fmp4` test stream with its audio apart, as DASH requires: `high/init.mp4`, `high/0.m4s` and so on, and the
 * same under `audio/`. Nothing is encoded again, so a DASH player fetches the same frames as an HLS player.
 */
export function dashMedia(): Promise<string> {
  return cachedMedia('dash', ['dash-media.ts', 'test-media.ts', 'test-picture.ts'], async (root) => {
    const source = await testMedia('fmp4');
    const copy = (from: string, track: 'v' | 'a', to: string): Promise<void> =>
      ffmpeg(
        join(root, to),
        `-i ${relative(join(root, to), join(source, from, 'index.m3u8'))} -map 0:${track} -c copy
         -f hls -hls_time ${SEGMENT_SECONDS} -hls_playlist_type vod -hls_segment_type fmp4
         -hls_segment_filename %d.m4s index.m3u8`,
      );
    await Promise.all([...RENDITIONS.map(({ name }) => copy(name, 'v', name)), copy('low', 'a', 'audio')]);
  });
}
