import { readFileSync, statSync } from 'node:fs';
import { mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { cachedMedia, ffmpeg } from './ffmpeg.js';
import { COLUMNS, ROWS, drawFrame } from './test-picture.js';

export const SEGMENT_SECONDS = 4;
/** The top rendition's rate, which scenarios count capacity in. */
export const VIDEO_BYTES_PER_SECOND = 480_000;

/** Highest first. `height` is that of every stream but the demo's, and tells a page's rendition from outside. */
export const RENDITIONS = [
  {
    name: 'high',
    bytesPerSecond: VIDEO_BYTES_PER_SECOND,
    height: 144,
    demoHeight: 360,
    tint: [40, 220, 190],
  },
  { name: 'mid', bytesPerSecond: 187_500, height: 108, demoHeight: 270, tint: [250, 190, 60] },
  { name: 'low', bytesPerSecond: 50_000, height: 72, demoHeight: 180, tint: [250, 100, 110] },
] as const;

const STREAMS = {
  /** fMP4 with muxed audio: 170 s of play and a full buffer. */
  fmp4: { seconds: 208, framesPerSecond: 12 },
  ts: { seconds: 60, framesPerSecond: 12 },
  /** fMP4 video, with two audio tracks (`audio-en/`, `audio-de/`) and WebVTT (`subtitles/`) beside it. */
  alternates: { seconds: 60, framesPerSecond: 12 },
  demo: { seconds: 160, framesPerSecond: 15 },
};
export type StreamName = keyof typeof STREAMS;

const AUDIO_BITS_PER_SECOND = 16_000;

const tone = (hertz: number): string => `-f lavfi -i sine=${hertz}:r=48000,volume=0.2`;
const AAC = `-c:a aac -aac_coder fast -b:a ${AUDIO_BITS_PER_SECOND}`;

function hlsOutput(stream: StreamName): string {
  const segments = stream === 'ts' ? '%d.ts' : '%d.m4s -hls_segment_type fmp4';
  return `-t ${STREAMS[stream].seconds} -f hls -hls_time ${SEGMENT_SECONDS} -hls_playlist_type vod
    -hls_segment_filename ${segments} index.m3u8`;
}

const heightOf = (stream: StreamName, rendition: (typeof RENDITIONS)[number]): number =>
  stream === 'demo' ? rendition.demoHeight : rendition.height;

/** The encoder pads a small picture with filler to a constant rate, so the bytes are many and cheap to decode. */
function encodeVideo(
  root: string,
  stream: StreamName,
  rendition: (typeof RENDITIONS)[number],
): Promise<void> {
  const { seconds, framesPerSecond } = STREAMS[stream];
  const height = heightOf(stream, rendition);
  const hasAudio = stream !== 'alternates';
  const containerBits = stream === 'ts' ? rendition.bytesPerSecond * 8 * 0.018 + 20_000 : 3000;
  const bits = Math.round(rendition.bytesPerSecond * 8 - AUDIO_BITS_PER_SECOND - containerBits);
  const label = `${((rendition.bytesPerSecond * 8) / 1e6).toFixed(1)} Mbit/s`;
  // The gaps between the lights are drawn once and laid over every frame, which is far quicker.
  const cell = height / ROWS;
  const gaps =
    `[lights];color=black@0:s=${cell * COLUMNS}x${height}:r=1:d=1,format=yuva420p,` +
    `drawgrid=w=${cell}:h=${cell}:c=black@0.7:replace=1[gaps];[lights][gaps]overlay`;
  function* frames(): Iterable<Buffer> {
    for (let index = 0; index < seconds * framesPerSecond; index++) {
      yield drawFrame(index / framesPerSecond, label, rendition.tint);
    }
  }
  return ffmpeg(
    join(root, rendition.name),
    `-f rawvideo -pix_fmt rgb24 -s ${COLUMNS}x${ROWS} -r ${framesPerSecond} -i - ${hasAudio ? `${tone(330)} ${AAC}` : ''}
     -vf format=yuv444p,scale=${(height * 16) / 9}:${height}:flags=neighbor,format=yuv420p${stream === 'demo' ? gaps : ''}
     -c:v libx264 -preset ultrafast -threads 1 -level 3.1 -g ${framesPerSecond * SEGMENT_SECONDS} -sc_threshold 0
     -b:v ${bits} -maxrate ${bits} -bufsize ${Math.round(bits / 2)} -x264-params nal-hrd=cbr:qpmin=20
     ${hlsOutput(stream)}`,
    frames(),
  );
}

/** Peak and mean bits a second of the segments as they were written. */
function measureBits(directory: string): { peak: number; mean: number } {
  const playlist = readFileSync(join(directory, 'index.m3u8'), 'utf8');
  const rates = [...playlist.matchAll(/#EXTINF:([\d.]+),\s+(\S+)/g)]
    .filter(([, seconds]) => Number(seconds) >= SEGMENT_SECONDS / 2)
    .map(([, seconds, name = '']) => (statSync(join(directory, name)).size * 8) / Number(seconds));
  return { peak: Math.max(...rates), mean: rates.reduce((sum, rate) => sum + rate) / rates.length };
}

async function writeAlternates(root: string): Promise<string[]> {
  await ffmpeg(join(root, 'audio-en'), `${tone(330)} ${AAC} ${hlsOutput('alternates')}`);
  await ffmpeg(join(root, 'audio-de'), `${tone(495)} ${AAC} ${hlsOutput('alternates')}`);
  await mkdir(join(root, 'subtitles'));
  const stamp = (seconds: number): string => new Date(seconds * 1000).toISOString().slice(11, 23);
  let playlist = `#EXTM3U\n#EXT-X-TARGETDURATION:${SEGMENT_SECONDS}\n#EXT-X-PLAYLIST-TYPE:VOD\n`;
  for (let index = 0; index * SEGMENT_SECONDS < STREAMS.alternates.seconds; index++) {
    const times = `${stamp(index * SEGMENT_SECONDS)} --> ${stamp((index + 1) * SEGMENT_SECONDS)}`;
    await writeFile(join(root, `subtitles/${index}.vtt`), `WEBVTT\n\n${times}\nSegment ${index}\n`);
    playlist += `#EXTINF:${SEGMENT_SECONDS},\n${index}.vtt\n`;
  }
  await writeFile(join(root, 'subtitles/index.m3u8'), `${playlist}#EXT-X-ENDLIST\n`);
  return [
    'TYPE=AUDIO,GROUP-ID="audio",NAME="English",LANGUAGE="en",DEFAULT=YES,URI="audio-en/index.m3u8"',
    'TYPE=AUDIO,GROUP-ID="audio",NAME="Deutsch",LANGUAGE="de",URI="audio-de/index.m3u8"',
    'TYPE=SUBTITLES,GROUP-ID="text",NAME="English",LANGUAGE="en",DEFAULT=YES,URI="subtitles/index.m3u8"',
  ].map((attributes) => `#EXT-X-MEDIA:${attributes}`);
}

async function writeStream(root: string, stream: StreamName): Promise<void> {
  await Promise.all(RENDITIONS.map((rendition) => encodeVideo(root, stream, rendition)));
  const media = stream === 'alternates' ? await writeAlternates(root) : [];
  const audio = media.length > 0 ? measureBits(join(root, 'audio-en')) : { peak: 0, mean: 0 };
  const variants = RENDITIONS.map((rendition) => {
    const { peak, mean } = measureBits(join(root, rendition.name));
    const height = heightOf(stream, rendition);
    return (
      `#EXT-X-STREAM-INF:BANDWIDTH=${Math.ceil(peak + audio.peak)},AVERAGE-BANDWIDTH=${Math.ceil(mean + audio.mean)},` +
      `RESOLUTION=${(height * 16) / 9}x${height},CODECS="avc1.42c01f,mp4a.40.2"` +
      `${media.length > 0 ? ',AUDIO="audio",SUBTITLES="text"' : ''}\n${rendition.name}/index.m3u8`
    );
  });
  const master = (lines: string[]): string => ['#EXTM3U', ...media, ...lines, ''].join('\n');
  await writeFile(join(root, 'main.m3u8'), master(variants));
  await writeFile(join(root, 'single.m3u8'), master(variants.slice(0, 1)));
}

/**
 * The directory of a test stream, which is encoded on first use. `main.m3u8` lists three renditions and
 * `single.m3u8` only the top one; their files are `high/index.m3u8`, `high/init.mp4`, `high/0.m4s` and so on.
 */
export function testMedia(stream: StreamName = 'fmp4', onEncode?: () => void): Promise<string> {
  return cachedMedia(stream, ['test-media.ts', 'test-picture.ts'], (directory) => {
    onEncode?.();
    return writeStream(directory, stream);
  });
}
