import { mp4Media } from '@multihome/fixtures/mp4-media.js';
import { streamOfKind } from '@multihome/fixtures/stream-kinds.js';
import { testMedia } from '@multihome/fixtures/test-media.js';

/** Encodes the streams before any page plays, since a busy encoder would take the CPU from it. */
export default async function encodeStreams() {
  await Promise.all((['fmp4', 'ts', 'alternates', 'demo'] as const).map((stream) => testMedia(stream)));
  await mp4Media();
  await streamOfKind('ts');
}
