import { readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { SEGMENT_SECONDS } from '../../scripts/test-media.js';

/** How long Shaka Player shuns a failed CDN. dash.js is told the same, by the steering reply's lifetime. */
export const SHUN_SECONDS = 60;
const LOCATIONS = ['primary', 'backup'];

/** Lists each rendition once for each CDN, which is how hls.js is told of a backup. */
export function redundantPlaylist(master: string, urls: string[]): string {
  const copies = urls.map((url) =>
    master
      .replace('#EXTM3U\n', '')
      .replace(/^(?=[^#\n])|(?<=URI=")/gm, url)
      .replace(/(?<=(?:GROUP-ID|AUDIO|SUBTITLES)=")/g, `${new URL(url).port}-`),
  );
  return `#EXTM3U\n${copies.join('')}`;
}

/**
 * The renditions of an HLS `master` as a DASH manifest for the files in `root`, with a `BaseURL` for each CDN and a
 * steering file that always ranks them alike. Without steering, Shaka Player would try a failed primary first for
 * every segment, and dash.js would never go back to it.
 */
export function dashFiles(
  master: string,
  root: string,
  urls: string[],
  siteUrl: string,
): Record<string, string> {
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
  const manifest = `<?xml version="1.0" encoding="UTF-8"?>
<MPD xmlns="urn:mpeg:dash:schema:mpd:2011" profiles="urn:mpeg:dash:profile:isoff-live:2011" type="static"
  mediaPresentationDuration="PT${segments * SEGMENT_SECONDS}S" minBufferTime="PT2S">
  ${urls.map((url, index) => `<BaseURL serviceLocation="${LOCATIONS[index]}">${url}</BaseURL>`).join('\n  ')}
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
  <ContentSteering>${siteUrl}steering.json</ContentSteering>
</MPD>
`;
  const steering = { VERSION: 1, TTL: SHUN_SECONDS, 'PATHWAY-PRIORITY': LOCATIONS };
  return { 'main.mpd': manifest, 'steering.json': JSON.stringify(steering) };
}
