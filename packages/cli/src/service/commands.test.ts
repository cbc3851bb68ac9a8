import { existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { afterEach, beforeEach, describe, expect, test } from 'vitest';
import { testPlan, testReport } from '../../../server/src/testing/plan.js';
import { run } from '../index.js';

const home = process.cwd();
let folder;
beforeEach(() => {
  process.chdir((folder = mkdtempSync(join(tmpdir(), 'multihome-commands-'))));
  writeFileSync('plan.json', JSON.stringify(testPlan()));
});
afterEach(() => {
  process.chdir(home);
  rmSync(folder, { recursive: true });
});

async function cli(line, files = {}) {
  for (const [name, content] of Object.entries(files)) writeFileSync(name, content);
  let text = '';
  const stream = { write: (more) => (text += more) };
  return { code: await run(line.split(' '), { stdout: stream, stderr: stream }), text };
}
const read = (name) => readFileSync(name, 'utf8');
const refusal = (cause) => ({ code: 1, text: expect.stringContaining(cause) });

describe('learn', () => {
  const line = (group, fields) =>
    `${JSON.stringify({ ...testReport('alpha', 9000), time: '2026-05-01T00:00:00Z', area: 'US', group, ...fields })}\n`;
  const log = Array.from({ length: 50 }, (_, group) => line(group)).join('');
  const prior = 'cdn,area,profile,success\nalpha,US,hd,0.98\n"b,eta",US,hd,0.95\n';

  test('it revises the file in place, and passes over lines that are not reports', async () => {
    const junk = `${'x'.repeat(200_000)}\n${line(1, { area: '=1+1' })}${line(999)}`;
    const files = {
      'performance.csv': prior,
      'a.ndjson': junk + line(1, { area: '*' }),
      'b.gz': gzipSync(log),
    };
    const { code, text } = await cli('learn a.ndjson b.gz b.gz', files);
    expect(code).toBe(0);
    expect(text).toContain('a.ndjson: skipped 3 lines. The first is line 1: it is too long.');
    expect(text).toContain('Left out 1 report whose area was unknown');
    expect(read('performance.csv')).toBe(
      'cdn,area,profile,success,measured_at,provisional_views\nalpha,US,hd,0.49,2026-05-01T00:00:00Z,\n"b,eta",US,hd,0.95,,\n',
    );
  });

  test('a report counts once: in a second run, in a copy of the log, and in a copy of its start', async () => {
    await cli('learn a', { a: log, 'performance.csv': prior });
    const once = read('performance.csv');
    expect(await cli('learn a')).toEqual({ code: 0, text: expect.stringContaining('Left out 50 reports') });
    expect(read('performance.csv')).toBe(once);
    const files = { start: log.slice(0, 3000), 'a.gz': gzipSync(log), 'performance.csv': prior };
    expect((await cli('learn start a a.gz', files)).text).toContain('Read 50 reports in 3 files');
    expect(read('performance.csv')).toBe(once);
    // Two instances' logs may begin with the same line.
    expect((await cli('learn a b --no-prior', { b: line(0) + line(60) })).text).toContain('Read 52 reports');
  });

  test("a log's rotated files are read with it, once", async () => {
    const files = {
      'r.ndjson': line(1),
      'r.20260501T000000000Z-00ff.ndjson': line(2),
      'r.20260401T000000000Z-0a0a.ndjson.gz': gzipSync(line(3) + line(4, { area: '-' })),
      'r.other.ndjson': line(5),
    };
    expect((await cli('learn r.ndjson', files)).text).toContain('Read 4 reports in 3 files');
    expect((await cli('learn r.ndjson r.20260501T000000000Z-00ff.ndjson')).text).toContain('Read 4 reports');
  });

  test('a log that Windows saved reads the same', async () => {
    await cli('learn a --out a.csv', { a: log });
    await cli('learn b --out b.csv', { b: Buffer.from(`\uFEFF${log.replaceAll('\n', '\r\n')}`, 'utf16le') });
    expect(read('b.csv')).toBe(read('a.csv'));
  });

  test('nothing is written when there is nothing to learn from', async () => {
    expect(await cli('learn a', { a: '', 'performance.csv': prior })).toEqual(refusal('was not written'));
    expect(await cli('learn a', { a: prior })).toEqual(refusal('a is not a report log'));
    expect(await cli('learn a --out a', { a: log })).toEqual(refusal('Cannot write a'));
    expect([read('performance.csv'), read('a')]).toEqual([prior, log]);
  });
});

describe('pathways', () => {
  const steer = (source, object = 'show/main') =>
    cli(`pathways in --object ${object} --service https://video.example/mh --out out`, { in: source });
  const HLS = `#EXTM3U
#EXT-X-SESSION-DATA:DATA-ID="title",VALUE="A, B"
#EXT-X-MEDIA:TYPE=AUDIO,GROUP-ID="au",NAME="English, UK",URI="../audio/en.m3u8"
#EXT-X-MEDIA:TYPE=CLOSED-CAPTIONS,GROUP-ID="cc",NAME="CC",INSTREAM-ID="CC1"
#EXT-X-STREAM-INF:BANDWIDTH=1000,CODECS="avc1.42c01f,mp4a.40.2",AUDIO="au",CLOSED-CAPTIONS="cc"
v/{$rate}.m3u8?x=1
#EXT-X-I-FRAME-STREAM-INF:BANDWIDTH=100,URI="https://eu.a.example/vod/show/i.m3u8?token=alphas"
`;
  const mpd = (inside) => `<?xml version="1.0"?>\n<MPD xmlns="urn:mpeg:dash:schema:mpd:2011">${inside}</MPD>`;

  test('a playlist gets every stream on every CDN', async () => {
    expect((await steer(HLS.replaceAll('\n', '\r\n'))).code).toBe(0);
    const lines = read('out').trimEnd().split('\n');
    expect(lines).toHaveLength(4 + 3 * 4);
    expect(lines.slice(0, 4)).toEqual([
      ...HLS.split('\n').filter((each) => /EXTM3U|SESSION|INSTREAM/.test(each)),
      '#EXT-X-CONTENT-STEERING:SERVER-URI="https://video.example/mh/steering?object=show%2Fmain&starting=0",PATHWAY-ID="gamma"',
    ]);
    expect(lines.slice(-4)).toEqual([
      '#EXT-X-MEDIA:TYPE=AUDIO,GROUP-ID="au-beta",NAME="English, UK",URI="https://b.example/audio/en.m3u8?key=b%2Fb",STABLE-RENDITION-ID="stream-1"',
      '#EXT-X-STREAM-INF:BANDWIDTH=1000,CODECS="avc1.42c01f,mp4a.40.2",AUDIO="au-beta",CLOSED-CAPTIONS="cc",STABLE-VARIANT-ID="stream-2",PATHWAY-ID="beta"',
      'https://b.example/show/v/{$rate}.m3u8?x=1&key=b%2Fb',
      '#EXT-X-I-FRAME-STREAM-INF:BANDWIDTH=100,URI="https://b.example/show/i.m3u8?key=b%2Fb",STABLE-VARIANT-ID="stream-3",PATHWAY-ID="beta"',
    ]);
    expect(await steer(read('out'))).toEqual(refusal('pathways already'));
  });

  test('no URL is left relative, since the copy is hosted elsewhere', async () => {
    const tags = [
      '#EXT-X-SESSION-KEY:METHOD=AES-128,URI="keys/k1.bin"',
      '#EXT-X-SESSION-KEY:METHOD=SAMPLE-AES,URI="skd://key"',
      '#EXT-X-SESSION-DATA:DATA-ID="a,URI=b",URI="/chapters.json"',
      '#EXT-X-IMAGE-STREAM-INF:BANDWIDTH=1000,CODECS="jpeg",URI="../thumbs.m3u8"',
    ];
    await steer(`${HLS}${tags.join('\n')}`);
    expect(read('out').split('\n').slice(3, 7)).toEqual([
      tags[0].replace('keys', 'https://g.example/show/keys'),
      tags[1],
      tags[2].replace('/chapters', 'https://g.example/chapters'),
      tags[3].replace('..', 'https://g.example'),
    ]);
    const period = '<Period xmlns:x="http://www.w3.org/1999/xlink" x:href="ad.xml"/>';
    const clock = '<UTCTiming schemeIdUri="urn:mpeg:dash:utc:http-iso:2014" value="/time"/>';
    await steer(mpd(period + clock).replace('<MPD', '<MPD type="dynamic"'));
    expect(read('out')).toMatch(/x:href="https:..g.example.show.ad.xml".*value="https:..g.example.time"/s);
  });

  test('the object may start with a slash, but may not be a URL', async () => {
    await steer(HLS, '/show/main');
    expect(read('out')).toContain('\nhttps://b.example/show/v/');
    expect(await steer(HLS, 'https://b.example/show/main')).toEqual(refusal('not a URL'));
  });

  test('an MPD gets a base for each CDN that the rules allow, and keeps the rest', async () => {
    const period = '<Period id="a &amp; b"><!-- kept --><BaseURL>https://ads.example/</BaseURL></Period>';
    const { text } = await steer(
      mpd(`<ProgramInformation/><BaseURL>dash/</BaseURL>${period}`),
      'sport/a.mpd',
    );
    expect(text).toContain('https://ads.example/ is absolute');
    expect(read('out').replace(/\n\s*/g, '')).toBe(
      mpd(
        '<ProgramInformation/><BaseURL serviceLocation="alpha">https://a.example/vod/sport/dash/</BaseURL>' +
          '<BaseURL serviceLocation="gamma">https://g.example/sport/dash/</BaseURL>' +
          '<ContentSteering defaultServiceLocation="alpha" queryBeforeStart="true">' +
          `https://video.example/mh/steering?object=sport%2Fa.mpd</ContentSteering>${period}`,
      ).replace('\n', ''),
    );
  });

  test.each([
    ['#EXTM3U\n#EXTINF:4,\n0.ts', 'media playlist'],
    ['#EXTM3U\n#EXT-X-STREAM-INF:BANDWIDTH=1', 'no URI'],
    [mpd('<Period/>').replace('<MPD', '<MPD type="dynamic" minimumUpdatePeriod="PT2S"'), 'never updates'],
    ['{}', 'neither'],
    ['<html></html>', 'not MPD'],
    [mpd('<Period>'), 'not well-formed'],
    [mpd('<BaseURL>https://other.example/</BaseURL><Period/>'), 'on no CDN'],
  ])('%j is refused', async (source, cause) => {
    expect(await steer(source)).toEqual(refusal(cause));
    expect(existsSync('out')).toBe(false);
  });
});

describe('dns', () => {
  const DNS = 'dns --name video.cdn.example.com --nameserver ns1.example.com --networks nets.json';
  const nets = { 'nets.json': '{"us": ["192.0.2.0/24"]}' };

  test('it says what not seeing the object costs', async () => {
    const cdn = (id, perGB, per10kRequests) => ({
      id,
      servers: [{ baseUrl: `https://${id}.example/` }],
      regions: [{ id: 'all', areas: ['*'], per10kRequests, tiers: [{ perGB }] }],
    });
    await cli('optimize', {
      'cdns.json': JSON.stringify({ cdns: [cdn('bulk', 0.01, 1), cdn('light', 0.05, 0)] }),
      'demand.csv':
        'object,area,requests,size_bytes,profile\nfilm,US,10000,1000000000,hd\nicon,US,1000000,1000,hd\n',
      'performance.csv': 'cdn,area,profile,success\nbulk,*,*,0.99\nlight,*,*,0.99\n',
    });
    // The film costs 101 on bulk. The icons cost 0.05 on light, and 100.01 beside the film.
    expect((await cli(DNS, nets)).text).toContain(
      'By DNS the bill is 201.01, against 101.05 for the full plan (98.9% more)',
    );
  });

  test('it does not see the profile either, which a manifest for a new object does', async () => {
    const cdn = (id, perGB) => ({
      id,
      servers: [{ baseUrl: `https://${id}.example/` }],
      regions: [{ id: 'all', areas: ['*'], tiers: [{ perGB }] }],
    });
    await cli('optimize', {
      'cdns.json': JSON.stringify({ cdns: [cdn('cheap', 1), cdn('good', 2)] }),
      'demand.csv': 'object,area,requests,size_bytes,profile\nfilm,US,100,1e9,sd\nsharp,US,10,1e9,uhd\n',
      'performance.csv': 'cdn,area,profile,success\ncheap,*,*,0.99\ncheap,*,uhd,0.5\ngood,*,*,0.99\n',
    });
    expect((await cli(DNS, nets)).text).toContain('By DNS the bill is 110.00, against 120.00');
    const { text } = await cli('manifest --object new --area US --profile uhd');
    expect(JSON.parse(text).servers[0].cdn).toBe('good');
  });

  test('it warns of what DNS cannot do', async () => {
    const { code, text } = await cli(DNS, nets);
    expect(code).toBe(0);
    for (const part of [
      'movies/**, sport/**',
      'drm/a.m3u8',
      'differ in port, path or query',
      'in DE, FR, US-CA',
    ]) {
      expect(text).toContain(part);
    }
  });

  test('a misspelt drain file is refused, since it would leave the CDN in use', async () => {
    expect(await cli(`${DNS} --drain-file draned.txt`, nets)).toEqual(refusal('Cannot read draned.txt'));
  });

  test("it keeps the operator's files, and names a bad range", async () => {
    mkdirSync('gdnsd/zones', { recursive: true });
    await cli(DNS, { ...nets, 'gdnsd/config': 'mine' });
    expect(await cli(DNS, { 'gdnsd/zones/cdn.example.com': 'mine' })).toEqual(refusal('would be replaced'));
    expect([read('gdnsd/config'), read('gdnsd/zones/cdn.example.com')]).toEqual(['mine', 'mine']);
    expect(await cli(DNS, { 'nets.json': '{"US": ["192.0.2.1/24"]}' })).toEqual(
      refusal('line 1, column 9: US[0]'),
    );
  });
});
