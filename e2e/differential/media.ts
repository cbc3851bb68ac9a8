import { readFileSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { cachedMedia, ffmpeg } from '@multihome/fixtures/ffmpeg.js';

/** The stream is cut into pieces of one second. A live view may run for all of them. */
export const MEDIA_SECONDS = 44;
/** The picture is a grey that tells its second, so a page can see what is really on the screen. */
export const LUMA_STEP = 5;
export const WIDTHS = { low: 32, high: 48 };
export const HEIGHT = 32;

export type Container = 'ts' | 'fmp4';
export type Encoding = 'low' | 'high' | 'low-muxed' | 'high-muxed' | 'audio';
export type Media = Record<Container, Record<Encoding, { init: Buffer; seconds: Buffer[] }>>;

const picture = (width: number) =>
  `-f lavfi -i color=s=${width}x${HEIGHT}:r=4,geq=lum=16+${LUMA_STEP}*floor(T):cb=128:cr=128`;
const SILENCE = '-f lavfi -i anullsrc=r=32000:cl=mono';
const H264 = '-c:v libx264 -preset ultrafast -profile:v baseline -pix_fmt yuv420p -qp 4 -g 4 -threads 1';
const AAC = '-c:a aac -b:a 8000';
const INPUTS: Record<Encoding, string> = {
  low: `${picture(WIDTHS.low)} ${H264}`,
  high: `${picture(WIDTHS.high)} ${H264}`,
  'low-muxed': `${picture(WIDTHS.low)} ${SILENCE} ${H264} ${AAC}`,
  'high-muxed': `${picture(WIDTHS.high)} ${SILENCE} ${H264} ${AAC}`,
  audio: `${SILENCE} ${AAC}`,
};
const CONTAINERS = { ts: 'mpegts', fmp4: 'fmp4' };

function read(directory: string) {
  const hasInit = readdirSync(directory).includes('init.mp4');
  return {
    init: hasInit ? readFileSync(join(directory, 'init.mp4')) : Buffer.alloc(0),
    seconds: Array.from({ length: MEDIA_SECONDS }, (_, index) =>
      readFileSync(join(directory, `${index}.seg`)),
    ),
  };
}

/** A stream so small that a page can play dozens at once. It is encoded on first use. */
export async function tinyMedia(): Promise<Media> {
  const root = await cachedMedia('tiny', [import.meta.url], async (directory) => {
    for (const [container, type] of Object.entries(CONTAINERS)) {
      for (const [encoding, input] of Object.entries(INPUTS)) {
        await ffmpeg(
          join(directory, container, encoding),
          `${input} -t ${MEDIA_SECONDS} -f hls -hls_time 1 -hls_playlist_type vod -hls_segment_type ${type}
           -hls_segment_filename %d.seg index.m3u8`,
        );
      }
    }
  });
  const readAll = (container: string) =>
    Object.fromEntries(Object.keys(INPUTS).map((name) => [name, read(join(root, container, name))]));
  return { ts: readAll('ts'), fmp4: readAll('fmp4') } as Media;
}

const TS_PACKET_BYTES = 188;

/** Makes a segment longer with bytes that every demuxer skips. */
export function padded(segment: Buffer, container: Container, bytes: number): Buffer {
  if (bytes === 0) return segment;
  if (container === 'fmp4') {
    const box = Buffer.alloc(bytes);
    box.writeUInt32BE(bytes);
    box.write('free', 4);
    return Buffer.concat([segment, box]);
  }
  const nullPacket = Buffer.alloc(TS_PACKET_BYTES, 0xff);
  nullPacket.set([0x47, 0x1f, 0xff, 0x10]);
  const filler = Buffer.alloc(Math.ceil(bytes / TS_PACKET_BYTES) * TS_PACKET_BYTES, nullPacket);
  // After the tables and before the picture, so that a wrong join of two ranges shows.
  const tables = 3 * TS_PACKET_BYTES;
  return Buffer.concat([segment.subarray(0, tables), filler, segment.subarray(tables)]);
}
