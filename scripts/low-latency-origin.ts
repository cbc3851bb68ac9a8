import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { streamOfKind } from './stream-kinds.js';

/** Parts of 1 s, segments of 4 s, and a player three parts behind. */
const PARTS_PER_SEGMENT = 4;
export const HOLD_BACK_SECONDS = 3;
const HEAD_START_PARTS = 10;
const LAST_PART = 47;

export interface LowLatencyOrigin {
  url: string;
  /** The time of the frame that is being encoded. */
  seconds(): number;
  /** `init.mp4`, `part-N.m4s` or `segment-N.m4s`. */
  read(name: string): Buffer;
  close(): Promise<void>;
}

function playlist(parts: number): string {
  const lines = [
    '#EXTM3U',
    '#EXT-X-VERSION:6',
    `#EXT-X-TARGETDURATION:${PARTS_PER_SEGMENT}`,
    `#EXT-X-SERVER-CONTROL:CAN-BLOCK-RELOAD=YES,PART-HOLD-BACK=${HOLD_BACK_SECONDS}`,
    '#EXT-X-PART-INF:PART-TARGET=1',
    '#EXT-X-MEDIA-SEQUENCE:0',
    '#EXT-X-MAP:URI="init.mp4"',
  ];
  for (let part = 0; part < parts; part++) {
    lines.push(`#EXT-X-PART:DURATION=1,INDEPENDENT=YES,URI="part-${part}.m4s"`);
    const segments = (part + 1) / PARTS_PER_SEGMENT;
    if (Number.isInteger(segments))
      lines.push(`#EXTINF:${PARTS_PER_SEGMENT},`, `segment-${segments - 1}.m4s`);
  }
  return [...lines, `#EXT-X-PRELOAD-HINT:TYPE=PART,URI="part-${parts}.m4s"`, ''].join('\n');
}

/** The first and the last part that a media file holds. */
function partsOf(name: string): [number, number] | undefined {
  const [, kind, number] = /^(part|segment)-(\d+)\.m4s$/.exec(name) ?? [];
  const count = kind === 'part' ? 1 : PARTS_PER_SEGMENT;
  return kind ? [Number(number) * count, (Number(number) + 1) * count - 1] : undefined;
}

/** The part that a blocking reload waits for. A number past a segment's last part means the next one's first. */
function awaitedPart(query: URLSearchParams): number {
  if (!query.has('_HLS_msn')) return 0;
  const part = Math.min(Number(query.get('_HLS_part') ?? PARTS_PER_SEGMENT - 1), PARTS_PER_SEGMENT);
  return Number(query.get('_HLS_msn')) * PARTS_PER_SEGMENT + part;
}

/** A low-latency HLS origin that publishes a part every second, and holds a request until its part exists. */
export async function startLowLatencyOrigin(): Promise<LowLatencyOrigin> {
  const root = await streamOfKind('parts');
  const zeroMs = Date.now() - HEAD_START_PARTS * 1000;
  const seconds = (): number => (Date.now() - zeroMs) / 1000;
  const read = (name: string): Buffer => {
    const [first, last] = partsOf(name) ?? [];
    if (first === undefined || last === undefined) return readFileSync(join(root, 'init.mp4'));
    const numbers = Array.from({ length: last - first + 1 }, (_, index) => first + index);
    return Buffer.concat(numbers.map((number) => readFileSync(join(root, `${number}.m4s`))));
  };

  const server = createServer((request, response) => {
    const { pathname, searchParams } = new URL(request.url ?? '', 'http://127.0.0.1');
    const name = pathname.slice(1);
    const isPlaylist = name === 'index.m3u8';
    const part = isPlaylist ? awaitedPart(searchParams) : name === 'init.mp4' ? 0 : partsOf(name)?.[1];
    if (part === undefined || !(part <= LAST_PART)) return void response.writeHead(404).end();
    const timer = setTimeout(
      () => response.end(isPlaylist ? playlist(Math.max(part + 1, Math.floor(seconds()))) : read(name)),
      Math.max(0, part + 1 - seconds()) * 1000,
    );
    response.on('close', () => clearTimeout(timer));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}/`,
    seconds,
    read,
    async close() {
      const closed = once(server.close(), 'close');
      server.closeAllConnections();
      await closed;
    },
  };
}
