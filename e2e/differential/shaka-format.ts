import { createRequire } from 'node:module';
import { join } from 'node:path';
import { DashPackager } from './dash-packager.js';
import type { Combination } from './dressing.js';
import { DIST } from './hls-format.js';
import { HlsPackager } from './hls-packager.js';
import type { Format } from './lab.js';
import { tinyMedia } from './media.js';

export const SHAKA_SCRIPTS = [
  createRequire(import.meta.url).resolve('shaka-player/dist/shaka-player.compiled.js'),
  join(DIST, 'multihome-shaka.min.js'),
];

const formatOf = (Packager: typeof DashPackager | typeof HlsPackager) => async (): Promise<Format> => {
  const media = await tinyMedia();
  return {
    scripts: [...SHAKA_SCRIPTS, new URL('shaka-page.js', import.meta.url)],
    engines: { stock: 'stock-shaka', multihome: 'multihome-shaka' },
    packager: (stream, dressing, cdn) => new Packager(media, stream, dressing, cdn),
  };
};

/** Stock Shaka Player stops at a gap that happens to be the newest segment, so it is no oracle for live gaps. */
export function withoutLiveGap(combination: Combination): Combination {
  const { stream } = combination;
  return stream.live && stream.flaw?.type === 'gap'
    ? { ...combination, stream: { ...stream, flaw: undefined } }
    : combination;
}

export const shakaDashFormat = formatOf(DashPackager);
export const shakaHlsFormat = formatOf(HlsPackager);
