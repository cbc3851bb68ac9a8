import { expect, test } from 'vitest';
import { parseManifest } from './manifest.js';

const server = {
  id: 'a1',
  cdn: 'alpha',
  priority: 0,
  baseUrl: 'https://a1.example/vod/',
  query: 'token=a%2fb',
};
const manifest = {
  version: 1,
  path: 'movies/a/main.m3u8',
  servers: [server],
  ttl: 300,
  reportUrl: 'https://p.example/r',
};
const withServer = (changes) => ({ ...manifest, servers: [server, { ...server, id: 'b1', ...changes }] });

test('keeps known fields as they are and drops unknown ones', () => {
  expect(parseManifest({ ...manifest, note: 1, servers: [{ ...server, weight: 2 }] })).toEqual(manifest);
});

test("resolves relative URLs against the manifest's own", () => {
  const parsed = parseManifest(
    { ...withServer({ baseUrl: '/v/' }), reportUrl: './report' },
    'https://p.example/api/m',
  );
  expect([parsed.servers[1].baseUrl, parsed.reportUrl]).toEqual([
    'https://p.example/v/',
    'https://p.example/api/report',
  ]);
});

test.each([
  ['the manifest', null],
  ['version', { ...manifest, version: 2 }],
  ['path', { ...manifest, path: '' }],
  ['servers', { ...manifest, servers: [] }],
  ['servers[0]', { ...manifest, servers: ['secret'] }],
  ['servers[1].id', withServer({ id: 'a1' })],
  ['servers[1].cdn', withServer({ cdn: undefined })],
  ['servers[1].priority', withServer({ priority: '1' })],
  ['servers[1].baseUrl', withServer({ baseUrl: 'b1.example/secret' })],
  ['servers[1].baseUrl', withServer({ baseUrl: 'javascript:secret' })],
  ['servers[1].baseUrl', withServer({ baseUrl: 'https://b1.example/?secret' })],
  ['servers[1].query', withServer({ query: { token: 'secret' } })],
  ['servers[1].headers', withServer({ headers: { key: 'secret\r\nx: y' } })],
  ['servers[1].credentials', withServer({ credentials: true })],
  ['ttl', { ...manifest, ttl: -1 }],
  ['reportUrl', { ...manifest, reportUrl: 5 }],
])('names %s and quotes no value', (field, value) => {
  const parse = () => parseManifest(value, 'https://p.example/');
  expect(parse).toThrow(`: ${field} must be`);
  expect(parse).toThrow(
    expect.objectContaining({ code: 'manifest-invalid', message: expect.not.stringContaining('secret') }),
  );
});
