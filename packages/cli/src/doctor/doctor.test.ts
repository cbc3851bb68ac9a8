import { createHash } from 'node:crypto';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { startCdn } from '@multihome/testing';
import { afterAll, afterEach, expect, it } from 'vitest';
import { run } from '../index.js';
import { isMixedContent } from './cors.js';

const noise = (seed, bytes) => createHash('shake128', { outputLength: bytes }).update(seed).digest();
const list = (names, end = '#EXT-X-ENDLIST\n') =>
  `#EXTM3U\n${names.map((name) => `#EXTINF:4,\n${name}\n`).join('')}${end}`;
const FILES = {
  'v/main.m3u8': '#EXTM3U\n#EXT-X-STREAM-INF:BANDWIDTH=1\nhigh/index.m3u8\n',
  'v/high/index.m3u8': list(['0.ts', '1.ts']),
  'v/high/0.ts': noise('segment', 60_000),
  'v/film.mp4': Buffer.concat([Buffer.from('\0\0\0\x08ftyp'), noise('film', 4_400_000)]),
};
const TOKENS = ['sig=SECRET%2Fa+1', 'key=SECRET-b'];

const folder = mkdtempSync(join(tmpdir(), 'multihome-doctor-'));
const started = [];
afterEach(() => Promise.all(started.splice(0).map((server) => server.close())));
afterAll(() => rmSync(folder, { recursive: true }));

async function cdn(options = {}) {
  const server = await startCdn({ files: FILES, ...options });
  started.push(server);
  return server;
}

async function doctor(...args) {
  const output = { stdout: '', stderr: '' };
  const stream = (name) => ({ write: (text) => (output[name] += text) });
  const code = await run(['doctor', ...args], { stdout: stream('stdout'), stderr: stream('stderr') });
  expect(output.stdout + output.stderr).not.toContain('SECRET');
  return { code, ...output };
}

const manifestOf = (servers, path = 'v/main.m3u8', extra = {}) =>
  JSON.stringify({
    version: 1,
    path,
    servers: servers.map((server, index) => ({
      id: 'ab'[index],
      cdn: 'cdn',
      priority: index,
      baseUrl: server.url,
      query: TOKENS[index],
      ...(index === 1 && extra),
    })),
  });

/** Examines a sound primary and a backup with `conditions`, and returns the backup's codes. */
async function examine(
  conditions,
  { path = 'v/main.m3u8', extra = {}, prepare = () => {}, files = FILES, flags = [] } = {},
) {
  const servers = [
    await cdn({ files, token: TOKENS[0] }),
    await cdn({ files, token: TOKENS[1], ...conditions }),
  ];
  prepare(...servers);
  const file = join(folder, 'manifest.json');
  writeFileSync(file, manifestOf(servers, path, extra));
  const { code, stdout } = await doctor(file, '--json', ...flags);
  expect(JSON.stringify(servers[0].requests)).not.toContain('SECRET-b');
  expect(JSON.stringify(servers[1].requests)).not.toContain('SECRET%2Fa');
  const report = JSON.parse(stdout);
  const [primary, backup] = report.servers.map((server) => server.findings.map((finding) => finding.code));
  return { code, report, primary, backup, servers };
}

const media = (change) => (file, path) => (path.endsWith('.m3u8') ? file : change(Buffer.from(file)));
const flipped = (at) =>
  media((file) =>
    file.fill(~file.at(at) & 255, (file.length + at) % file.length, ((file.length + at) % file.length) + 1),
  );

it('follows the playlists of sound servers down to a segment', async () => {
  const { code, report } = await examine({});
  expect(code).toBe(0);
  expect(report).toMatchObject({ version: 1, ok: true, playable: true });
  for (const server of report.servers) {
    expect(server).toMatchObject({
      files: ['main.m3u8', 'index.m3u8', '0.ts'],
      findings: [],
      role: 'shares-segments',
    });
  }
});

it.each([
  [{ fault: 'reset' }, 1, ['unreachable']],
  [{ fault: 503 }, 1, ['http-error']],
  [{ fault: 429, retryAfterSeconds: 5 }, 1, ['rate-limited']],
  [{ fault: 'html' }, 1, ['html-answer']],
  [{ files: {} }, 1, ['not-found']],
  [{ token: 'key=other' }, 1, ['token-refused']],
  [{ token: null }, 0, ['token-not-needed']],
  [{ ranges: 'ignore' }, 0, ['ranges-unsupported']],
  [{ ranges: 'refuse' }, 0, ['ranges-unsupported']],
  [{ maxRangeBytes: 10_000 }, 0, ['ranges-shortened']],
  [{ hideTotal: true }, 0, ['length-hidden']],
  [{ cors: false }, 1, ['cors-origin', 'content-range-hidden', 'preflight-refused']],
  [
    { headers: { 'access-control-allow-origin': 'https://other.example' } },
    1,
    ['cors-origin', 'preflight-refused'],
  ],
  [{ headers: { 'access-control-allow-origin': '*, *' } }, 1, ['cors-origin', 'preflight-refused']],
  [{ headers: { vary: 'Accept' } }, 0, ['cors-vary']],
  [{ exposeHeaders: false }, 0, ['content-range-hidden']],
  [{ headers: { 'access-control-expose-headers': '*', 'access-control-allow-origin': '*' } }, 0, []],
  [{ allowPreflight: false }, 0, ['preflight-refused']],
  [{ gzip: true }, 0, ['compressed', 'ranges-unsupported']],
  [{ truncate: { afterBytes: 20_000 } }, 1, ['cut-short']],
  [{ truncate: { afterBytes: 20_000, silently: true } }, 1, ['cut-short', 'length-hidden']],
  [{ headers: { 'content-range': 'bytes 0-9/60000' } }, 1, ['range-wrong']],
  [{ transform: flipped(30_000) }, 1, ['bytes-differ']],
  [{ transform: media((file) => file.subarray(0, -188)) }, 0, ['bytes-differ']],
  [{ transform: () => 'hello' }, 1, ['wrong-content']],
  [{ files: { ...FILES, 'v/high/index.m3u8': list(['0.ts']) } }, 0, ['playlists-differ']],
])("knows the mock CDN's hazard %#", async (conditions, code, backup) => {
  expect(await examine(conditions)).toMatchObject({
    code,
    primary: [],
    backup,
    report: { ok: !code, playable: true },
  });
});

const roles = ({ report }) => report.servers.map(({ role }) => role);
const inOtherLengths = { ...FILES, 'v/high/index.m3u8': list(['0.ts']).replace('EXTINF:4', 'EXTINF:8') };
const keyed = (key) => ({
  ...FILES,
  'v/high/index.m3u8': list(['0.ts']).replace('\n', '\n#EXT-X-KEY:METHOD=AES-128,URI="k.key"\n'),
  'v/high/k.key': noise(key, 16),
});

it.each([
  ['hides Content-Range', { exposeHeaders: false }, 'shares-segments'],
  ['has no ranges', { ranges: 'ignore' }, 'whole-segments'],
  ['compresses', { gzip: true }, 'whole-segments'],
  ['has files of other lengths', { transform: media((file) => file.subarray(188)) }, 'whole-segments'],
  ['cuts the stream differently', { files: inOtherLengths }, 'whole-view'],
  [
    'has other renditions',
    { files: { ...FILES, 'v/main.m3u8': FILES['v/main.m3u8'].replace('=1', '=2') } },
    'whole-view',
  ],
  ['fails', { fault: 503 }, null],
])('says what a backup that %s can do', async (_, conditions, role) => {
  expect(roles(await examine(conditions))).toEqual(['shares-segments', role]);
});

it('gives a backup with another key only the whole view, and checks it on its own', async () => {
  expect(roles(await examine({}, { files: keyed('a') }))).toEqual(['shares-segments', 'shares-segments']);
  expect(roles(await examine({ files: keyed('b') }, { files: keyed('a') }))[1]).toBe('whole-view');
  const prepare = (_, backup) => backup.override(/\.ts$/, { fault: 404 });
  expect((await examine({ files: inOtherLengths }, { prepare })).backup).toEqual([
    'not-found',
    'playlists-differ',
  ]);
});

it('checks every rendition, and names the one that fails', async () => {
  const files = {
    ...FILES,
    'v/main.m3u8': `${FILES['v/main.m3u8']}#EXT-X-STREAM-INF:BANDWIDTH=2\nlow/index.m3u8\n`,
    'v/low/index.m3u8': list(['0.ts']),
    'v/low/0.ts': noise('low', 9000),
  };
  const prepare = (_, backup) => backup.override(/low.0/, { fault: 404 });
  const { report, primary } = await examine({}, { files, prepare });
  expect(primary).toEqual([]);
  expect(report.servers[1].findings).toMatchObject([{ problem: 'It answered HTTP 404 for low/0.ts.' }]);
});

it('asks each server by the signatures and folders in its own playlists', async () => {
  const signed = (name) => ({
    'v/main.m3u8': `#EXTM3U\n#EXT-X-STREAM-INF:BANDWIDTH=1\ns=SECRET${name}/index.m3u8\n`,
    [`v/s=SECRET${name}/index.m3u8`]: list([`0.ts?own=SECRET${name}0`]),
    [`v/s=SECRET${name}/0.ts`]: FILES['v/high/0.ts'],
  });
  const result = await examine({ files: signed('B') }, { files: signed('A') });
  expect(result).toMatchObject({ primary: [], backup: [] });
  expect(roles(result)).toEqual(['shares-segments', 'shares-segments']);
  expect(JSON.stringify(result.servers[1].requests)).toContain('own=SECRETB0');
  expect(JSON.stringify(result.servers[1].requests)).not.toContain('SECRETA');
});

const mpd = (addressing, { root = 'type="static"', before = '' } = {}) =>
  `<?xml version="1.0"?><MPD ${root}>${before}<Period><AdaptationSet mimeType="video/mp4">
   <Representation id="high" bandwidth="1">${addressing}</Representation></AdaptationSet></Period></MPD>`;
const template = (media, attributes, inner = '') =>
  `<SegmentTemplate initialization="high/init.mp4" media="high/${media}.ts" ${attributes}>${inner}</SegmentTemplate>`;
const BY_NUMBER = template('$Number$', 'startNumber="0" duration="4"');
const dashFiles = (text) => ({ ...FILES, 'v/main.mpd': text, 'v/high/init.mp4': noise('init', 600) });

it.each([
  ['a template', BY_NUMBER, ['init.mp4', '0.ts']],
  [
    'a timeline',
    template('$Time$', '', '<SegmentTimeline><S d="4" r="1"/></SegmentTimeline>'),
    ['init.mp4', '0.ts'],
  ],
  ['a list', '<SegmentList duration="4"><SegmentURL media="high/0.ts"/></SegmentList>', ['0.ts']],
  ['one file', '<BaseURL>film.mp4</BaseURL><SegmentBase indexRange="0-99"/>', ['film.mp4']],
])('follows an MPD with %s', async (_, addressing, names) => {
  const { report } = await examine({}, { path: 'v/main.mpd', files: dashFiles(mpd(addressing)) });
  for (const server of report.servers)
    expect(server).toMatchObject({ files: ['main.mpd', ...names], findings: [], role: 'shares-segments' });
});

it('finds the live edge of an MPD by the clock', async () => {
  const root = `type="dynamic" availabilityStartTime="${new Date(Date.now() - 3_500_000).toISOString()}"`;
  const files = dashFiles(mpd(template('$Number$', 'startNumber="0" duration="1000"'), { root }));
  expect(await examine({}, { path: 'v/main.mpd', files })).toMatchObject({ primary: [], backup: [] });
});

it('gives an MPD with other segments only the whole view', async () => {
  const other = { files: dashFiles(mpd(BY_NUMBER.replace('"4"', '"2"'))) };
  const result = await examine(other, { path: 'v/main.mpd', files: dashFiles(mpd(BY_NUMBER)) });
  expect(roles(result)).toEqual(['shares-segments', 'whole-view']);
});

it.each(['main.m3u8', 'main.mpd'])('checks each CDN that a lone %s lists', async (name) => {
  const files = dashFiles('');
  const urls = [(await cdn({ files })).url, (await cdn({ files, ranges: 'ignore' })).url];
  const variants = urls.map((url) => `#EXT-X-STREAM-INF:BANDWIDTH=1\n${url}v/high/index.m3u8\n`);
  const before = urls.map((url) => `<BaseURL>${url}v/</BaseURL>`).join('');
  const site = await cdn({
    files: { 'main.m3u8': `#EXTM3U\n${variants.join('')}`, 'main.mpd': mpd(BY_NUMBER, { before }) },
  });
  const report = JSON.parse((await doctor(site.url + name, '--json')).stdout);
  expect(roles({ report })).toEqual(['shares-segments', 'whole-segments']);
});

it('gives up on a server that hangs', async () => {
  const { code, stdout, stderr } = await doctor(
    `${(await cdn({ fault: 'hang' })).url}v/main.m3u8`,
    '--timeout',
    '0.1',
  );
  expect(code).toBe(1);
  expect(stdout).toContain('no answer came within 0.1 s');
  expect(stderr).toContain('Playback would fail');
});

it.each([
  [{}, 0, []],
  [{ ranges: 'ignore' }, 1, ['ranges-required']],
  [{ transform: flipped(-1) }, 1, ['bytes-differ']],
])('needs ranges for an MP4 file, and compares both its ends (%#)', async (conditions, code, backup) => {
  expect(await examine(conditions, { path: 'v/film.mp4' })).toMatchObject({ code, primary: [], backup });
});

it.each([
  [{}, { headers: { Authorization: 'SECRET-b' }, credentials: 'include' }, []],
  [{ allowPreflight: false }, { headers: { 'X-Key': 'SECRET-b' } }, ['preflight-required']],
  [
    { headers: { 'access-control-allow-origin': '*' } },
    { credentials: 'include' },
    ['cors-credentials', 'preflight-refused'],
  ],
  [{ fault: 403 }, { credentials: 'include' }, ['cookies-needed']],
  [{}, { query: undefined }, ['forbidden']],
])("minds a server's headers and credentials (%#)", async (conditions, extra, backup) => {
  const result = await examine(conditions, { extra });
  expect(result).toMatchObject({ primary: [], backup });
  expect(result.servers[1].requests[0].headers.authorization).toBe(extra.headers?.Authorization);
});

it('tells when a token covers the playlist but not the segments', async () => {
  const { report } = await examine({}, { prepare: (_, backup) => backup.override(/\.ts$/, { fault: 403 }) });
  expect(report.servers[1].findings[0].problem).toBe(
    'It answered HTTP 403 for 0.ts with its own token, which works for main.m3u8.',
  );
});

it('follows a redirect to an edge, but not in a circle or with a token to another server', async () => {
  const edge = await cdn();
  expect(await examine({ redirectTo: edge.url })).toMatchObject({ code: 0, backup: ['redirect'] });
  expect(edge.requests[0].headers.origin).toBe('null');
  const circle = (_, backup) => backup.set({ redirectTo: backup.url });
  expect((await examine({}, { prepare: circle })).backup).toEqual(['redirect-broken', 'redirect']);
  const across = (primary, backup) => backup.set({ redirectTo: primary.url });
  expect((await examine({}, { prepare: across })).backup).toEqual(['token-leak']);
});

it("moves a playlist's absolute URLs without their token, and leaves foreign ones alone", async () => {
  const files = { ...FILES };
  const prepare = (primary) =>
    (files['v/high/index.m3u8'] = list([`${primary.url}v/high/0.ts?${TOKENS[0]}`]));
  const { report } = await examine({}, { files, prepare });
  expect(report.servers[1]).toMatchObject({ files: ['main.m3u8', 'index.m3u8', '0.ts'], findings: [] });

  const stranger = await cdn();
  files['v/high/index.m3u8'] = list([`${stranger.url}v/high/0.ts`]);
  expect((await examine({}, { files })).backup).toEqual(['foreign-url']);
  expect(stranger.requests).toEqual([]);
});

it('warns of a server that lags at the live edge, and asks it for a segment that it has', async () => {
  const live = (count) => {
    const names = Array.from({ length: count }, (_, index) => `${index}.ts`);
    const segments = names.map((name) => [`v/high/${name}`, noise(name, 1000)]);
    return { ...FILES, ...Object.fromEntries(segments), 'v/high/index.m3u8': list(names, '') };
  };
  expect(await examine({ files: live(4) }, { files: live(9) })).toMatchObject({
    code: 0,
    primary: [],
    backup: ['live-lag'],
  });
  expect(await examine({ files: live(8) }, { files: live(9) })).toMatchObject({ primary: [], backup: [] });
});

it("takes URLs or a manifest's URL, and says what to do in words", async () => {
  const servers = [await cdn({ token: TOKENS[0] }), await cdn({ token: TOKENS[1], exposeHeaders: false })];
  const site = await cdn({ files: { manifest: manifestOf(servers) } });
  const urls = servers.map((server, index) => `${server.url}v/main.m3u8?${TOKENS[index]}`);
  for (const args of [urls, [`${site.url}manifest?user=SECRET`]]) {
    const { code, stdout } = await doctor(...args, '--origin', 'https://site.example/watch');
    expect(code).toBe(0);
    expect(stdout).toMatch(
      /: OK\n[^]*: 1 warning\n[^]*To do: Send "Access-Control-Expose-Headers: Content-Range/,
    );
  }
  expect(servers[0].requests[0].headers.origin).toBe('https://site.example');
});

it('names what is wrong with its arguments without quoting them', async () => {
  const site = await cdn({ files: { broken: '{"query": SECRET', old: '{"version":0}' } });
  for (const [arg, message] of [
    ['cdn.example/main.m3u8?token=SECRET', 'Argument 1 is not an http or https URL'],
    [`${site.url}absent?token=SECRET`, 'HTTP 404'],
    [`${site.url}broken`, 'not JSON'],
    [`${site.url}old`, 'version must be the number 1'],
    [join(folder, 'absent.json'), 'absent.json'],
  ]) {
    expect(await doctor(arg)).toMatchObject({ code: 1, stderr: expect.stringContaining(message) });
  }
});

it('knows which plain HTTP a secure page may load', () => {
  const blocked = (origin, url) => isMixedContent(origin, new URL(url));
  expect(blocked('https://site.example', 'http://cdn.example/')).toBe(true);
  expect(blocked('https://site.example', 'http://localhost:8080/')).toBe(false);
  expect(blocked('http://site.example', 'http://cdn.example/')).toBe(false);
});
