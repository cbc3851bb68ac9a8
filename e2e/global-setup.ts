import { mp4Media } from '../scripts/mp4-media.js';
import { streamOfKind } from '../scripts/stream-kinds.js';
import { testMedia } from '../scripts/test-media.js';

/** Encodes the streams before any page plays, since a busy encoder would take the CPU from it. */
export default async function encodeStreams() {
  await Promise.all((['fmp4', 'ts', 'alternates', 'demo'] as const).map((stream) => testMedia(stream)));
  await mp4Media();
  await streamOfKind('ts');
}
