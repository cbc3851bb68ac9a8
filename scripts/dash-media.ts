import { readFileSync, statSync, writeFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { cachedMedia, ffmpeg } from './ffmpeg.js';
import { RENDITIONS, SEGMENT_SECONDS, testMedia } from './test-media.js';

/** The renditions of an HLS `master` as a DASH manifest for the files in `root`. */
function manifestOf(master: string, root: string): string {
  const variants = [
    ...master.matchAll(/:BANDWIDTH=(\d+).*RESOLUTION=(\d+)x(\d+),CODECS="(.+),(.+)"\n(\w+)/g),
  ];
  const [, , , , , audioCodec, firstName = ''] = variants[0] ?? [];
  const segments = readFileSync(join(root, firstName, 'index.m3u8'), 'utf8').split('#EXTINF').length - 1;
  const audioBits = Math.round((statSync(join(root, 'audio/1.m4s')).size * 8) / SEGMENT_SECONDS);
  const template = `<SegmentTemplate timescale="1" duration="${SEGMENT_SECONDS}" startNumber="0"
        initialization="$RepresentationID$/init.mp4" media="$RepresentationID$/$Number$.m4s"/>`;
  const videos = variants.map(
    ([, bits, width, height, codec, , name]) =>
      `<Representation id="${name}" bandwidth="${Number(bits) - audioBits}" codecs="${codec}" width="${width}" height="${height}"/>`,
  );
  return `<?xml version="1.0" encoding="UTF-8"?>
<MPD xmlns="urn:mpeg:dash:schema:mpd:2011" profiles="urn:mpeg:dash:profile:isoff-live:2011" type="static"
  mediaPresentationDuration="PT${segments * SEGMENT_SECONDS}S" minBufferTime="PT2S">
  <Period>
    <AdaptationSet contentType="video" mimeType="video/mp4" segmentAlignment="true" startWithSAP="1">
      ${template}
      ${videos.join('\n      ')}
    </AdaptationSet>
    <AdaptationSet contentType="audio" mimeType="audio/mp4" segmentAlignment="true" startWithSAP="1">
      ${template}
      <Representation id="audio" bandwidth="${audioBits}" codecs="${audioCodec}" audioSamplingRate="48000"/>
    </AdaptationSet>
  </Period>
</MPD>
`;
}

/**
 * The `fmp4` test stream with its audio apart, as DASH requires: `high/init.mp4`, `high/0.m4s` and so on, and the
 * same under `audio/`. Nothing is encoded again, so a DASH player fetches the same frames as an HLS player.
 * `main.mpd` lists three renditions, and `single.mpd` only the top one.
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
    for (const name of ['main', 'single']) {
      const master = readFileSync(join(source, `${name}.m3u8`), 'utf8');
      writeFileSync(join(root, `${name}.mpd`), manifestOf(master, root));
    }
  });
}
