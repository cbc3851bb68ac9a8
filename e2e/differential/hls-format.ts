import { createRequire } from 'node:module';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { HlsPackager } from './hls-packager.js';
import type { Format } from './lab.js';
import { tinyMedia } from './media.js';

/** The build under test. `MULTIHOME_DIST` names another, such as an earlier release's. */
export const DIST = process.env.MULTIHOME_DIST ?? fileURLToPath(new URL('../../dist', import.meta.url));

export async function hlsFormat(): Promise<Format> {
  const media = await tinyMedia();
  return {
    scripts: [
      createRequire(import.meta.url).resolve('hls.js/dist/hls.min.js'),
      join(DIST, 'multihome.min.js'),
      new URL('hls-page.js', import.meta.url),
    ],
    engines: { stock: 'stock-hls', multihome: 'multihome-hls' },
    packager: (stream, dressing, cdn) => new HlsPackager(media, stream, dressing, cdn),
  };
}
