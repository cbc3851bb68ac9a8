import type { Manifest } from '@multihome/manifest';
import { playerError } from './errors.js';

/** A manifest's URL, a manifest, or a function that gets one. */
export type ManifestSource = string | URL | Manifest | (() => Manifest | Promise<Manifest>);

export interface DeliveryOptions {
  /** Give either this or `sources`. */
  manifest?: ManifestSource;
  /** The stream's URL on each CDN, the primary first. A URL's query goes on every request to its CDN. */
  sources?: readonly (string | URL)[];
  /** Seconds of video to hold ahead of the picture. Default: as hls.js, 30 or more. */
  bufferSeconds?: number;
  /**
   * When the primary cannot carry the best rendition, `quality` makes up the shortfall from a backup and
   * `cost` drops the rendition first. Default: `quality`.
   */
  prefer?: 'quality' | 'cost';
  /** `paper` runs the published algorithms as printed, for comparison. Default: `default`. */
  preset?: 'default' | 'paper';
}

export function rejectOption(problem: string): never {
  throw playerError('options-invalid', `Invalid options: ${problem}.`);
}

export function checkOptions(options: DeliveryOptions | undefined): void {
  const { manifest, sources, bufferSeconds, prefer = 'quality', preset = 'default' } = options ?? {};
  if ((manifest === undefined) === (sources === undefined)) rejectOption('give either manifest or sources');
  if (bufferSeconds !== undefined && !(Number.isFinite(bufferSeconds) && bufferSeconds > 0)) {
    rejectOption('bufferSeconds must be a number above 0');
  }
  if (prefer !== 'quality' && prefer !== 'cost') rejectOption('prefer must be "quality" or "cost"');
  if (preset !== 'default' && preset !== 'paper') rejectOption('preset must be "default" or "paper"');
}
