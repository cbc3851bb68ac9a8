import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { CLEAR_KEY, encryptAudio } from './common-encryption.js';
import { cachedMedia, ffmpeg } from './ffmpeg.js';

/** Half the stress benchmark's segment and buffer, so that a test shows the same in half the time. */
export const SEGMENT_SECONDS = 2;
export const BUFFER_SECONDS = 8;
/** The rate of every kind that has video, to within 2%. */
export const BYTES_PER_SECOND = 240_000;
export const FRAMES_PER_SECOND = 12;
const SECONDS = 48;

/** Noise, because real video does not compress either. MPEG-TS adds more to the rate than MP4 does. */
export function encoding(container: 'ts' | 'mp4'): string {
  const bits = container === 'ts' ? 1_840_000 : 1_890_000;
  return `-vf noise=alls=70:allf=t,format=yuv420p -c:v libx264 -preset ultrafast -tune zerolatency -threads 1
    -g ${FRAMES_PER_SECOND} -sc_threshold 0 -b:v ${bits} -maxrate ${bits} -bufsize ${bits / 5}
    -x264-params nal-hrd=cbr -c:a aac -aac_coder fast -b:a 16k`;
}

export const TONE = '-f lavfi -i sine=330:r=48000,volume=0.2';
const picture = (size = '256x144'): string => `-f lavfi -i testsrc2=s=${size}:r=${FRAMES_PER_SECOND}`;
const hls = (args: string, seconds = SEGMENT_SECONDS): string =>
  `-f hls -hls_time ${seconds} -hls_playlist_type vod ${args} index.m3u8`;
const TS = '-hls_segment_filename %d.ts';
const FMP4 = '-hls_segment_type fmp4 -hls_segment_filename %d.m4s';

async function edit(file: string, change: (text: string) => string): Promise<void> {
  await writeFile(file, change(await readFile(file, 'utf8')));
}

/** Three clips whose clocks each start again and whose pictures differ in size, as with an advertisement. */
async function writeDiscontinuous(root: string): Promise<void> {
  const clips = [];
  for (const [index, size] of ['256x144', '192x108', '256x144'].entries()) {
    const directory = join(root, `clip-${index}`);
    await ffmpeg(directory, `${picture(size)} ${TONE} ${encoding('ts')} -t ${SEGMENT_SECONDS} ${hls(TS)}`);
    clips.push(`#EXTINF:${SEGMENT_SECONDS},\nclip-${index}/0.ts\n`);
  }
  await writeFile(
    join(root, 'index.m3u8'),
    `#EXTM3U\n#EXT-X-TARGETDURATION:${SEGMENT_SECONDS}\n${clips.join('#EXT-X-DISCONTINUITY\n')}#EXT-X-ENDLIST\n`,
  );
}

async function writeKinds(root: string): Promise<void> {
  for (const container of ['ts', 'mp4'] as const) {
    await ffmpeg(root, `${picture()} ${TONE} ${encoding(container)} -t ${SECONDS} source.${container}`);
  }
  const copy = (kind: string, source: string, args: string): Promise<void> =>
    ffmpeg(join(root, kind), `-i ../source.${source} -c copy ${args}`);
  await copy('ts', 'ts', hls(TS));
  await copy('fmp4', 'mp4', hls(FMP4));
  await copy('parts', 'mp4', hls(FMP4, 1));
  await copy('byte-range', 'ts', hls('-hls_flags single_file'));
  await copy(
    'aes',
    'ts',
    hls(`${TS} -hls_enc 1 -hls_enc_key 0123456789abcdef -hls_enc_iv ${'5'.repeat(16)}`),
  );
  await copy('audio', 'ts', `-vn ${hls(TS, 1)}`);
  await copy('clear-key', 'mp4', `-vn -t 8 ${hls(FMP4, 1)}`);
  await encryptAudio(join(root, 'clear-key'));
  const uri = `data:text/plain;base64,${CLEAR_KEY.id.toString('base64')}`;
  await edit(join(root, 'clear-key/index.m3u8'), (text) =>
    text.replace(
      '#EXT-X-MAP',
      `#EXT-X-KEY:METHOD=SAMPLE-AES-CTR,KEYFORMAT="org.w3.clearkey",URI="${uri}"\n$&`,
    ),
  );
  await writeDiscontinuous(join(root, 'discontinuous'));
}

/** `parts` is fMP4 in pieces of 1 s, for a low-latency origin. `audio` and `clear-key` have no video. */
export type StreamKind =
  'ts' | 'fmp4' | 'parts' | 'byte-range' | 'aes' | 'audio' | 'clear-key' | 'discontinuous';

/** The directory of a stream with one rendition, whose playlist is `index.m3u8`. Encoded on first use. */
export async function streamOfKind(kind: StreamKind): Promise<string> {
  return join(await cachedMedia('kinds', ['stream-kinds.ts', 'common-encryption.ts'], writeKinds), kind);
}
