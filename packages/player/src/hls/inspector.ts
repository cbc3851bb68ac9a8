import type { FragmentLoaderContext, LoaderContext } from 'hls.js';
import type { Flaw } from '../transport/job.js';
import { splitQuery } from '../transport/routes.js';

const TS_PACKET_BYTES = 188;
const TS_SYNC_BYTE = 0x47;
/** A live playlist must change every 1.5 target durations (RFC 8216, 6.2.1). */
const STUCK_DURATIONS = 1.5;

const numberAfter = (label: string, text: string, absent = 0): number =>
  Number(new RegExp(`${label}(\\d+)`).exec(text)?.[1] ?? absent);

function isWholeMp4(data: ArrayBuffer): boolean {
  const view = new DataView(data);
  let offset = 0;
  while (offset + 8 <= data.byteLength) {
    const size = view.getUint32(offset);
    // 0 and 1 stand for "to the end" and a 64-bit size.
    if (size < 8) return size < 2 && view.getUint8(offset + 4) > 0;
    offset += size;
  }
  return offset > 0 && offset === data.byteLength;
}

function isWholeTs(data: ArrayBuffer): boolean {
  const bytes = new Uint8Array(data);
  let offset = 0;
  while (bytes[offset] === TS_SYNC_BYTE) offset += TS_PACKET_BYTES;
  return offset > 0 && offset === bytes.length;
}

/** Finds files that arrived without an error and are wrong all the same. */
export class Inspector {
  /** How far each live playlist has got, and when it last moved. */
  private readonly edges = new Map<string, { sequence: number; atMs: number }>();

  inspect(context: LoaderContext, path: string, data: ArrayBuffer, nowMs: number): Flaw | undefined {
    const { frag } = context as Partial<FragmentLoaderContext>;
    if (context.responseType === 'text')
      return this.inspectPlaylist(path, new TextDecoder().decode(data), nowMs);
    if (!frag || 'keyInfo' in context || (frag.type as string) === 'subtitle') return undefined;
    let whole = true;
    if (frag.decryptdata?.method.startsWith('AES')) {
      whole = frag.decryptdata.method.endsWith('CTR') || data.byteLength % 16 === 0;
    } else if (splitQuery(path)[0].endsWith('.ts')) {
      whole = isWholeTs(data);
    } else if (frag.initSegment || frag.sn === 'initSegment') {
      whole = isWholeMp4(data);
    }
    return whole && data.byteLength ? undefined : { kind: 'damaged', reason: 'a damaged segment' };
  }

  private inspectPlaylist(path: string, text: string, nowMs: number): Flaw | undefined {
    if (!/^\s*#EXTM3U/.test(text)) return { kind: 'suspect', reason: 'not a playlist' };
    const targetMs = numberAfter('TARGETDURATION:', text) * 1000;
    if (!targetMs || text.includes('#EXT-X-ENDLIST')) return undefined;
    const [file, query] = splitQuery(path);
    const segments = text.split('#EXTINF');
    const parts = segments.pop()!.split('#EXT-X-PART:').length - 1;
    // The number of the segment being made, with its parts so far as a fraction.
    const sequence =
      numberAfter('MEDIA-SEQUENCE:', text) +
      numberAfter('SKIPPED-SEGMENTS=', text) +
      segments.length +
      parts / 1000;
    // A blocking reload says what the answer must have got past.
    const awaited = numberAfter('_HLS_msn=', query, -1) + numberAfter('_HLS_part=', query, 999) / 1000;
    const edge = this.edges.get(file) ?? { sequence: -1, atMs: nowMs };
    const isStuck = sequence === edge.sequence && nowMs - edge.atMs > STUCK_DURATIONS * targetMs;
    if (sequence > edge.sequence) this.edges.set(file, { sequence, atMs: nowMs });
    const stale = isStuck || sequence < edge.sequence || sequence <= awaited;
    return stale ? { kind: 'suspect', reason: 'an out-of-date playlist' } : undefined;
  }
}
