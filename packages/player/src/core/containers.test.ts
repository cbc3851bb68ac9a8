import { expect, test } from 'vitest';
import { Inspector } from './inspector.js';

const playlist = (first, parts = 0, tail = '') =>
  `#EXTM3U\n#EXT-X-TARGETDURATION:4\n#EXT-X-MEDIA-SEQUENCE:${first}\n#EXTINF:4,\na.ts\n${'#EXT-X-PART:URI="p"\n'.repeat(parts)}${tail}`;

function reader() {
  const inspector = new Inspector();
  return (text, atMs = 0, path = 'a.m3u8') =>
    inspector.inspect({ responseType: 'text' } as any, path, new TextEncoder().encode(text).buffer, atMs)
      ?.reason;
}

test('a live playlist is out of date when it goes back or stands still', () => {
  const read = reader();
  expect([read(playlist(5)), read(playlist(5), 4000), read(playlist(6, 2), 5000)]).toEqual([
    undefined,
    undefined,
    undefined,
  ]);
  expect(read(playlist(6, 1), 5100)).toContain('out-of-date');
  expect(read(playlist(6, 2), 11_100)).toContain('out-of-date');
  expect(read(playlist(6, 2, '#EXT-X-ENDLIST'), 99_000)).toBeUndefined();
});

test.each([
  ['_HLS_msn=6&_HLS_part=1', false],
  ['_HLS_msn=6&_HLS_part=2', true],
  ['_HLS_msn=5', false],
  ['_HLS_msn=6', true],
])('a blocking reload for %s that gets two parts of segment 6: out of date is %s', (query, stale) => {
  expect(!!reader()(playlist(5, 2), 0, `a.m3u8?${query}`)).toBe(stale);
});

test('an fMP4 segment must end with its last box', () => {
  const boxes = new Uint8Array([0, 0, 0, 8, 1, 1, 1, 1, 0, 0, 0, 10, 1, 1, 1, 1, 7, 7]);
  const inspect = (length) =>
    new Inspector().inspect({ frag: { initSegment: {} } } as any, '1.m4s', boxes.slice(0, length).buffer, 0)
      ?.kind;
  expect([18, 17, 0].map(inspect)).toEqual([undefined, 'damaged', 'damaged']);
});
