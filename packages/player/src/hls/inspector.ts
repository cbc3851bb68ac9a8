import type { FragmentLoaderContext, LoaderContext } from 'hls.js';
import type { Flaw } from '../transport/job.js';
import { splitQuery } from '../transport/routes.js';

const TS_PACKET_BYTES = 188;
const TS_SYNC_BYTE = 0x47;
/** A live playlist must change every 1.5 target durations (RFC 8216, 6.2.1). */
const STUCK_DURATIONS = 1.5;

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
    const file = splitQuery(path)[0];
    const { frag } = context as Partial<FragmentLoaderContext>;
    if (context.responseType === 'text')
      return this.inspectPlaylist(file, new TextDecoder().decode(data), nowMs);
    if (!frag || 'keyInfo' in context || (frag.type as string) === 'subtitle') return undefined;
    let whole = true;
    if (frag.decryptdata?.method.startsWith('AES')) {
      whole = frag.decryptdata.method.endsWith('CTR') || data.byteLength % 16 === 0;
    } else if (file.endsWith('.ts')) {
      whole = isWholeTs(data);
    } else if (frag.initSegment || frag.sn === 'initSegment') {
      whole = isWholeMp4(data);
    }
    return whole ? undefined : { kind: 'damaged', reason: 'a damaged segment' };
  }

  private inspectPlaylist(file: string, text: string, nowMs: number): Flaw | undefined {
    if (!/^\s*#EXTM3U/.test(text)) return { kind: 'suspect', reason: 'not a playlist' };
    const numberOf = (tag: string): number => Number(new RegExp(`${tag}(\\d+)`).exec(text)?.[1] ?? 0);
    const targetMs = numberOf('TARGETDURATION:') * 1000;
    if (!targetMs || text.includes('#EXT-X-ENDLIST')) return undefined;
    const sequence =
      numberOf('MEDIA-SEQUENCE:') + numberOf('SKIPPED-SEGMENTS=') + text.split('#EXTINF').length;
    const edge = this.edges.get(file);
    if (!edge || sequence > edge.sequence) return void this.edges.set(file, { sequence, atMs: nowMs });
    const stale = sequence < edge.sequence || nowMs - edge.atMs > STUCK_DURATIONS * targetMs;
    return stale ? { kind: 'suspect', reason: 'an out-of-date playlist' } : undefined;
  }
}
