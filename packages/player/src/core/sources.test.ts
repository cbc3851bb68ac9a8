import { expect, test } from 'vitest';
import { readSources } from './sources.js';

const PAGE = 'https://page.example/watch/';

test('sources share the longest common path, so that a base takes in all of the stream', () => {
  const servers = readSources(['https://a.example/x/m/hls/a.m3u8?t=1', '/m/hls/a.m3u8'], PAGE);
  expect(servers.path).toBe('m/hls/a.m3u8');
  expect(servers.list).toMatchObject([
    { baseUrl: 'https://a.example/x/', query: 't=1' },
    { baseUrl: 'https://page.example/', query: '' },
  ]);
});

test('sources may name the playlist differently, on one host too', () => {
  const servers = readSources(['https://a.example/m/master.m3u8', 'https://a.example/n/index.m3u8'], PAGE);
  expect(servers.entryOn(1)).toBe('https://a.example/n/index.m3u8');
  expect(new Set(servers.list.map(({ id }) => id)).size).toBe(2);
});

test('an entry may bring its own headers and credentials', () => {
  const entry = { url: 'https://b.example/a.m3u8', headers: { 'x-key': 'k' }, credentials: 'include' };
  const [first, second] = readSources(['https://a.example/a.m3u8', entry], PAGE).list;
  expect([first.headers, second.headers, second.credentials]).toEqual([undefined, entry.headers, 'include']);
});

test.each([
  [[], 'sources must'],
  ['https://a.example/a.m3u8', 'sources must'],
  [['https://a.example/a.m3u8', 7], 'sources[1]'],
  [['javascript:alert(1)'], 'sources[0]'],
  [[''], 'sources[0]'],
  [[{}], 'sources[0].url'],
  [[{ url: '/a.m3u8', headers: { 'no spaces': 'x' } }], 'sources[0].headers'],
  [[{ url: '/a.m3u8', credentials: true }], 'sources[0].credentials'],
])('the sources %j are refused by name', (sources, field) => {
  expect(() => readSources(sources, PAGE)).toThrow(field);
});
