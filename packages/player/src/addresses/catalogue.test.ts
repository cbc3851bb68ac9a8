import { expect, test } from 'vitest';
import { Routes } from './routes.js';

const PAGE = 'https://page.example/watch/';
const alpha = {
  id: 'a',
  cdn: 'a',
  priority: 0,
  baseUrl: 'https://a.example/vod/',
  query: 'sig=a%2fb+c~&e=1',
};
const beta = { id: 'b', cdn: 'b', priority: 1, baseUrl: 'https://b.example/' };
const everywhere = (routes, url) => routes.servers.map((_, index) => routes.urlOn(index, routes.pathOf(url)));

test("a URL moves between servers with each one's own query, byte for byte", () => {
  const routes = new Routes([alpha, beta], 'm/main.m3u8');
  expect(routes.entryUrl).toBe('https://a.example/vod/m/main.m3u8');
  expect(everywhere(routes, 'https://b.example/m/1.ts?_HLS_msn=4')).toEqual([
    'https://a.example/vod/m/1.ts?_HLS_msn=4&sig=a%2fb+c~&e=1',
    'https://b.example/m/1.ts?_HLS_msn=4',
  ]);
});

test('a token that a CDN wrote into a playlist is not carried to another, even after it has changed', () => {
  const routes = new Routes([alpha, beta], 'main.m3u8');
  routes.update([{ ...alpha, query: 'key=new' }, beta]);
  expect(everywhere(routes, 'https://a.example/vod/1.ts?sig=old&v=2')).toEqual([
    'https://a.example/vod/1.ts?v=2&key=new',
    'https://b.example/1.ts?v=2',
  ]);
});

test.each(['https://keys.example/k', 'https://a.example/other/1.ts', 'https://b.example.org/1.ts'])(
  '%s is left alone',
  (url) => {
    expect(new Routes([alpha, beta], 'main.m3u8').pathOf(url)).toBeUndefined();
  },
);

test('files keep their address when the first server leaves the manifest', () => {
  const routes = new Routes([alpha, beta], 'main.m3u8');
  expect(routes.update([beta, { ...beta, id: 'c', priority: 0 }])).toEqual([2]);
  expect(routes.priorities).toEqual([undefined, 1, 0]);
  expect(routes.entryUrl).toBe('https://a.example/vod/main.m3u8');
});

test('sources share the longest common path, so that ../ fails over', () => {
  const routes = Routes.fromSources(['https://a.example/x/m/hls/a.m3u8?t=1', '/m/hls/a.m3u8'], PAGE);
  expect(everywhere(routes, new URL('../ts/1.ts', routes.entryUrl).href)).toEqual([
    'https://a.example/x/m/ts/1.ts?t=1',
    'https://page.example/m/ts/1.ts',
  ]);
});

test('sources may name the playlist differently', () => {
  const routes = Routes.fromSources(
    ['https://a.example/m/master.m3u8', 'https://a.example/n/index.m3u8'],
    PAGE,
  );
  expect(everywhere(routes, routes.entryUrl)[1]).toBe('https://a.example/n/index.m3u8');
  expect(new Set(routes.servers.map(({ id }) => id)).size).toBe(2);
});

test.each([
  [[], 'sources must'],
  ['https://a.example/a.m3u8', 'sources must'],
  [['https://a.example/a.m3u8', 7], 'sources[1]'],
  [['javascript:alert(1)'], 'sources[0]'],
  [[''], 'sources[0]'],
])('the sources %j are refused by name', (sources, field) => {
  expect(() => Routes.fromSources(sources, PAGE)).toThrow(field);
});

test('relative URLs follow a redirect, and still fail over when it kept the path', () => {
  const routes = new Routes([alpha, beta], 'm/a.m3u8');
  const after = (url) => routes.addressAfterRedirect('m/a.m3u8', url);
  expect(after('https://edge.example/7/m/a.m3u8?sig=x')).toBe('https://a.example/vod/m/a.m3u8');
  expect(after('https://b.example/moved/a.m3u8?own=secret')).toBe('https://a.example/vod/moved/a.m3u8');
  expect(after('https://else.example/z.m3u8')).toBe('https://else.example/z.m3u8');
});
