import { isM3u8 } from '@multihome/player/addresses/hls/m3u8.js';
import type { Answer } from './probe.js';

export type Format = 'hls' | 'dash' | 'mp4';

/** What a stream's entry is, by its first bytes. */
export function formatOf({ body }: Answer): Format | undefined {
  if (/^(ftyp|moov|mdat|free|skip|wide)$/.test(body.subarray(4, 8).toString())) return 'mp4';
  const text = new TextDecoder().decode(body.subarray(0, 4096));
  if (isM3u8(text)) return 'hls';
  return /<(\w+:)?MPD[\s>]/.test(text) ? 'dash' : undefined;
}
