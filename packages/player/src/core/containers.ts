import type { Flaw } from '../transport/file-request.js';

const TS_PACKET_BYTES = 188;
const TS_SYNC_BYTE = 0x47;
const AES_BLOCK_BYTES = 16;
/** Some publishers put a picture's header before the packets. Players look this far for the first. */
const TS_PREFIX_BYTES = 5 * TS_PACKET_BYTES;

/** What can be told of a segment's bytes without a demuxer. `blocks` is anything under a block cipher. */
export type Container = 'ts' | 'mp4' | 'blocks' | 'unknown';

function isWholeMp4(data: ArrayBuffer): boolean {
  const view = new DataView(data);
  let offset = 0;
  while (offset + 8 <= data.byteLength) {
    const size = view.getUint32(offset);
    // 0 and 1 stand for "to the end" and a 64-bit size.
    if (size < 8) return size < 2 && view.getUint8(offset + 4) > 0;
    offset += size;
  }
  return offset === data.byteLength;
}

/** Goes back from the last packet to the first. A file that begins with a packet has no prefix. */
function isWholeTs(data: ArrayBuffer): boolean {
  const bytes = new Uint8Array(data);
  let start = bytes.length;
  while (bytes[start - TS_PACKET_BYTES] === TS_SYNC_BYTE) start -= TS_PACKET_BYTES;
  return start === 0 || (start < Math.min(TS_PREFIX_BYTES, bytes.length / 2) && bytes[0] !== TS_SYNC_BYTE);
}

/** Audio without a container begins with an ID3 tag or a frame's sync bits. */
function isPackedAudio(data: ArrayBuffer): boolean {
  const [first, second = 0, third] = new Uint8Array(data);
  return (first === 0xff && second >= 0xe0) || (first === 0x49 && second === 0x44 && third === 0x33);
}

/** Players go by a segment's bytes and not by its name, so a sound file of another kind is no flaw. */
const isWholeMedia = (data: ArrayBuffer): boolean =>
  isWholeTs(data) || isWholeMp4(data) || isPackedAudio(data);

const CHECKS: Record<Container, (data: ArrayBuffer) => boolean> = {
  ts: isWholeMedia,
  mp4: isWholeMedia,
  blocks: (data) => data.byteLength % AES_BLOCK_BYTES === 0,
  unknown: () => true,
};

/** Finds a segment that arrived without an error and is wrong all the same. */
export function inspectSegment(container: Container, data: ArrayBuffer): Flaw | undefined {
  const isWhole = data.byteLength > 0 && CHECKS[container](data);
  return isWhole ? undefined : { kind: 'damaged', reason: 'a damaged segment' };
}
