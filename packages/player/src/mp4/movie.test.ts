import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import fc from 'fast-check';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { ffmpeg } from '@multihome/fixtures/ffmpeg.js';
import { MP4_SECONDS, mp4Media } from '@multihome/fixtures/mp4-media.js';
import { batchesFrom } from './batches.js';
import { asFault } from './fault.js';
import { openMovie } from './open-movie.js';
import { RemoteFile } from './remote-file.js';
import { initSegment, mediaSegment } from './remux.js';

const scratch = mkdtempSync(join(tmpdir(), 'multihome-mp4-'));
const { signal } = new AbortController();
const pace = { slackMs: () => 0, playMs: (seconds) => seconds * 1000, targetSeconds: () => 16 };
let root;
beforeAll(async () => void (root = await mp4Media()), 300_000);
afterAll(() => rmSync(scratch, { recursive: true }));

const read = (name) => readFileSync(join(root, name));

async function open(bytes, { hidesLength = false, canPlay = () => true } = {}) {
  const wants = [];
  const get = ({ want, onDone, onFail, onProgress }) => {
    const { start, end } = want.range;
    queueMicrotask(() => {
      if (start >= bytes.length) return onFail('HTTP 416');
      if (end === Infinity) return onProgress(1, bytes.length - start);
      const data = new Uint8Array(bytes.subarray(start, end)).buffer;
      wants.push({ ...want, bytes: data.byteLength });
      onDone({ data, fileBytes: hidesLength ? undefined : bytes.length });
    });
    return () => {};
  };
  const file = new RemoteFile({ get }, 'film.mp4', pace);
  const movie = await openMovie(file, canPlay, signal);
  const samplesFrom = async (seconds, untilSeconds = Infinity) => {
    const lists = movie.tracks.map(() => []);
    for await (const batch of batchesFrom(movie, file, seconds, () => 4, signal)) {
      batch.forEach((samples, track) => lists[track].push(...samples));
      if (lists.every((list) => list.at(-1)?.decodeSeconds > untilSeconds)) break;
    }
    return lists;
  };
  const fetchedBytes = () => wants.reduce((sum, want) => sum + want.bytes, 0);
  return { movie, wants, samplesFrom, fetchedBytes };
}

/** One track's packets as ffmpeg reads them. */
async function packetsOf(path, kind) {
  await ffmpeg(scratch, `-y -i ${path} -map 0:${kind[0]} -c copy -f framecrc packets.txt`);
  const text = readFileSync(join(scratch, 'packets.txt'), 'utf8');
  const timescale = Number(/#tb 0: 1\/(\d+)/.exec(text)[1]);
  const rows = text.match(/^0,.*/gm).map((line) => line.split(/,\s*/));
  return {
    contents: rows.map((row) => `${row[4]} ${row[5]}`),
    seconds: rows.map((row) => (row[2] - rows[0][2]) / timescale),
  };
}

const LONG = ['index-first', 'index-last', 'fragments-sidx', 'fragments-mfra', 'fragments-bare'].map(
  (name) => `${name}.mp4`,
);
const SHORT = ['fragments-apart.mp4', 'fragments-after-index.mp4', 'fragments-untimed.mp4', 'quicktime.mov'];

describe.each([...LONG, ...SHORT, 'audio.m4a'])('%s', (name) => {
  const seconds = SHORT.includes(name) ? 32 : MP4_SECONDS;

  it('is repackaged with every packet intact and on time', async () => {
    const { movie, samplesFrom } = await open(read(name));
    const lists = await samplesFrom(0);
    expect(movie.tracks.length).toBe(name === 'audio.m4a' ? 1 : 2);
    for (const [index, track] of movie.tracks.entries()) {
      const path = join(scratch, 'out.mp4');
      writeFileSync(path, Buffer.concat([initSegment(track), mediaSegment(track, lists[index])]));
      const ours = await packetsOf(path, track.kind);
      const theirs = await packetsOf(join(root, name), track.kind);
      expect(ours.contents).toEqual(theirs.contents);
      const errors = ours.seconds.map((time, packet) => Math.abs(time - theirs.seconds[packet]));
      expect(Math.max(...errors)).toBeLessThan(0.0025);
    }
  });

  it.each([false, true])('has its duration and is fetched once (length hidden: %s)', async (hidesLength) => {
    const bytes = read(name);
    const { movie, wants, samplesFrom, fetchedBytes } = await open(bytes, { hidesLength });
    await samplesFrom(0);
    // Fragments that state no times leave only an estimate.
    expect(Math.abs(movie.durationSeconds - seconds)).toBeLessThan(name.includes('untimed') ? 5 : 0.3);
    expect(fetchedBytes()).toBeLessThan(1.02 * bytes.length);
    expect(wants.length).toBeLessThan(seconds / 2 + 8);
    const statedSeconds = wants.reduce((sum, want) => sum + want.durationMs / 1000, 0);
    expect(statedSeconds).toBeGreaterThan(0.8 * seconds);
    expect(statedSeconds).toBeLessThan(1.15 * seconds);
  });

  it('is entered at the key frame before any time, without reading up to there', async () => {
    const bytes = read(name);
    const all = await (await open(bytes)).samplesFrom(0);
    const times = fc.integer({ min: 3, max: 10 * seconds - 1 }).map((tenths) => tenths / 10 + 0.013);
    const property = fc.asyncProperty(times, async (time) => {
      const { movie, samplesFrom, fetchedBytes } = await open(bytes);
      const lists = await samplesFrom(time, time);
      movie.tracks.forEach(({ kind }, index) => {
        const goal = kind === 'video' ? time : time - 0.05;
        const from = all[index].findLastIndex((sample) => sample.sync && sample.showSeconds <= goal);
        const places = (samples) => samples.map((sample) => `${sample.start} ${sample.showSeconds}`);
        expect(lists[index].length).toBeGreaterThan(0);
        expect(places(lists[index])).toEqual(places(all[index].slice(from, from + lists[index].length)));
      });
      if (LONG.includes(name)) expect(fetchedBytes()).toBeLessThan(bytes.length / 4);
    });
    await fc.assert(property, { seed: 1, numRuns: 15 });
  });
});

it('keeps the frames that an edit list cuts off, before time 0', async () => {
  const { movie, samplesFrom } = await open(read('cut.mp4'));
  const [video, audio] = await samplesFrom(0);
  expect(video[0].sync).toBe(true);
  expect(video[0].showSeconds).toBeCloseTo(-2.5, 1);
  expect(audio[0].showSeconds).toBeCloseTo(0, 0);
  expect(movie.durationSeconds).toBeCloseTo(10, 0);
});

it('plays a fragmented recording that was cut off as far as it goes', async () => {
  const bytes = read('fragments-mfra.mp4');
  const { movie, samplesFrom } = await open(bytes.subarray(0, bytes.length >> 1));
  const [video] = await samplesFrom(0);
  expect(video.at(-1).decodeSeconds).toBeGreaterThan(MP4_SECONDS / 2 - 2);
  expect(movie.durationSeconds).toBeCloseTo(video.at(-1).decodeSeconds, 0);
});

it.each([
  ['text', () => Buffer.from('#EXTM3U\n#EXT-X-VERSION:3\n'), 'is not an MP4 file'],
  ['three bytes', () => Buffer.from('abc'), 'is not an MP4 file'],
  ['a file that lost its index', () => read('index-last.mp4').subarray(0, 200_000), 'no index'],
  ['half an index', () => read('index-first.mp4').subarray(0, 9000), 'ends inside a moov box'],
  ['half the media', () => read('index-first.mp4').subarray(0, 2_000_000), 'cut short'],
])('names what is wrong with %s', async (_, bytes, message) => {
  for (const hidesLength of [false, true]) {
    await expect(open(bytes(), { hidesLength }).then(({ samplesFrom }) => samplesFrom(0))).rejects.toEqual({
      code: 'playback-failed',
      message: expect.stringContaining(message),
    });
  }
});

it('names a codec that cannot play, and refuses encryption', async () => {
  await expect(
    open(read('index-first.mp4'), { canPlay: (type) => type.startsWith('video') }),
  ).rejects.toEqual({
    code: 'unsupported',
    message: "This browser cannot play the file's audio codec, mp4a.40.2.",
  });
  const bytes = read('index-first.mp4');
  bytes.write('encv', bytes.indexOf('avc1', bytes.indexOf('stsd')));
  await expect(open(bytes)).rejects.toMatchObject({
    code: 'unsupported',
    message: expect.stringContaining('Encrypted'),
  });
});

it.each(['cut.mp4', 'fragments-apart.mp4'])(
  'ends, with samples or a fault, however %s is damaged',
  async (name) => {
    const original = read(name).subarray(0, 3_000_000);
    const tables = original.indexOf('moov');
    const outcomes = new Set();
    const change = fc.tuple(
      fc.nat(Math.min(4000, original.length - tables - 1)),
      fc.constantFrom(0, 1, 127, 255),
    );
    const property = fc.asyncProperty(fc.array(change, { minLength: 1, maxLength: 8 }), async (changes) => {
      const bytes = Buffer.from(original);
      for (const [at, value] of changes) bytes[tables + at] = value;
      const outcome = await open(bytes)
        .then(({ samplesFrom }) => samplesFrom(0, 60))
        .catch(asFault);
      outcomes.add(Array.isArray(outcome) ? 'samples' : outcome.code);
    });
    await fc.assert(property, { seed: 1, numRuns: 100 });
    expect(outcomes).toEqual(new Set(['samples', 'playback-failed']));
  },
);

it('forgets old bytes, so that a long film takes no more memory than a short one', async () => {
  const get = ({ want, onDone }) => {
    queueMicrotask(() => onDone({ data: new ArrayBuffer(want.expectedBytes), fileBytes: 1e10 }));
    return () => {};
  };
  const file = new RemoteFile({ get }, 'film.mp4', pace);
  for (let start = 0; start < 2e8; start += 2e6) await file.load([{ start, end: start + 2e6 }], 4, signal);
  const [forgotten] = file.missing({ start: 0, end: 2e8 });
  expect(forgotten.start).toBe(0);
  expect(2e8 - forgotten.end).toBeLessThan(2e7);
  expect(2e8 - forgotten.end).toBeGreaterThan(1e7);
});
