import { randomBytes } from 'node:crypto';
import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { Connection } from './connection.js';
import { createLine, fromTraces, startCdn } from './index.js';

const file = randomBytes(1_000_000);

async function start(options) {
  const cdn = await startCdn({ files: { file, small: 'small' }, ...options });
  onTestFinished(() => cdn.close());
  return cdn;
}
const until = (condition) => expect.poll(condition, { timeout: 20_000, interval: 10 }).toBe(true);

async function abortOne(cdn) {
  await (await fetch(`${cdn.url}file`)).body.cancel();
  await until(() => cdn.requests[0].outcome === 'aborted');
}

test('what is in the send buffer is billed, and on its own connection delays nothing', async () => {
  const cdn = await start({ bytesPerSecond: 0, sendBufferBytes: 300_000 });
  await abortOne(cdn);
  expect(cdn.bytesSent()).toBe(300_000);
  expect((await fetch(`${cdn.url}small`)).status).toBe(200);
});

test('on a shared connection the next response waits for the bytes of an aborted one', async () => {
  const cdn = await start({ bytesPerSecond: 0, sendBufferBytes: 300_000, sharedConnection: true });
  await abortOne(cdn);
  const fromMs = Date.now();
  cdn.set({ bytesPerSecond: 1_000_000 });
  const response = await fetch(`${cdn.url}small`);
  expect(Date.now() - fromMs).toBeGreaterThan(250);
  expect(await response.text()).toBe('small');
  expect(cdn.bytesSent()).toBe(300_005);
});

test('a reset empties the shared connection', async () => {
  const cdn = await start({ bytesPerSecond: 0, sendBufferBytes: 300_000, sharedConnection: true });
  await abortOne(cdn);
  cdn.set({ fault: 'reset' });
  cdn.set({ fault: null });
  expect((await fetch(`${cdn.url}small`, { method: 'HEAD' })).status).toBe(200);
});

test('responses that share a connection arrive whole', async () => {
  const cdn = await start({ bytesPerSecond: 20e6, sendBufferBytes: 70_001, sharedConnection: true });
  const rest = async (from) =>
    (await fetch(`${cdn.url}file`, { headers: { range: `bytes=${from}-` } })).arrayBuffer();
  const offsets = [0, 333_333, 999_999];
  const bodies = await Promise.all(offsets.map(rest));
  expect(bodies.map((body, index) => file.subarray(offsets[index]).equals(Buffer.from(body)))).toEqual([
    true,
    true,
    true,
  ]);
  expect((await fetch(`${cdn.url}file`, { method: 'HEAD' })).status).toBe(200);
});

test('a connection carries no more than it is allowed, writes no further ahead, and finishes every stream', () => {
  const sizes = fc.array(fc.nat(5000), { minLength: 1, maxLength: 5 });
  const property = fc.property(
    sizes,
    fc.nat(3000),
    fc.integer({ min: 1, max: 900 }),
    (lengths, sendBufferBytes, step) => {
      const connection = new Connection({}, { add() {}, remove() {} }, { sendBufferBytes, isShared: true });
      const streams = lengths.map((length) => ({
        written: 0,
        delivered: 0,
        unwrittenBytes() {
          return length - this.written;
        },
        write(bytes) {
          this.written += bytes;
        },
        deliver(bytes) {
          this.delivered += bytes;
          if (this.delivered === length) connection.remove(this);
        },
      }));
      const total = (field) => streams.reduce((sum, stream) => sum + stream[field], 0);
      streams.forEach((stream) => connection.add(stream));
      const all = lengths.reduce((a, b) => a + b);
      for (let allowed = step; allowed < all + step; allowed += step) {
        connection.send(step);
        if (total('delivered') !== Math.min(allowed, all)) return false;
        if (total('written') !== Math.min(allowed + sendBufferBytes, all)) return false;
      }
      return streams.every((stream, index) => stream.delivered === lengths[index]);
    },
  );
  fc.assert(property, { seed: 1 });
});

test("a full line delays another CDN's answer, and a slow CDN does not", async () => {
  async function isAnsweredBeside(lineBytesPerSecond, cdnBytesPerSecond) {
    const line = createLine({ bytesPerSecond: lineBytesPerSecond, queueMs: 60_000 });
    const busy = await start({ line, bytesPerSecond: cdnBytesPerSecond });
    const other = await start({ line });
    await fetch(`${busy.url}file`);
    await until(() => busy.bytesSent() > 200);
    const signal = AbortSignal.timeout(cdnBytesPerSecond === Infinity ? 300 : 20_000);
    return fetch(`${other.url}small`, { signal }).then(
      () => true,
      () => false,
    );
  }
  expect(await isAnsweredBeside(10_000, Infinity)).toBe(false);
  expect(await isAnsweredBeside(20_000, 10_000)).toBe(true);
});

test('traces are replayed second by second, and a CDN without one is never the limit', () => {
  const { durationSeconds, at } = fromTraces({ line: [800, 8000, 0], primary: [400, 1600] }, 100_000);
  expect(durationSeconds).toBe(3);
  expect([0.9, 1, 2.5].map(at)).toEqual([
    { line: 1, primary: { capacity: 0.5 }, backup: { capacity: 3 } },
    { line: 10, primary: { capacity: 2 }, backup: { capacity: 20 } },
    { line: 0, primary: { capacity: 0.5 }, backup: { capacity: 3 } },
  ]);
});

test('bad settings are named', async () => {
  await expect(start({ sendBufferBytes: 0.5 })).rejects.toThrow('"sendBufferBytes"');
  await expect(start({ sharedConnection: 'yes' })).rejects.toThrow('"sharedConnection"');
  expect(() => createLine({ queueMs: -1 })).toThrow('"queueMs"');
  expect(() => fromTraces({}, 1)).toThrow('Give a trace');
  expect(() => fromTraces({ lines: [1] }, 1)).toThrow('Unknown trace "lines"');
  expect(() => fromTraces({ line: [1, NaN] }, 1)).toThrow('"line" must be');
  expect(() => fromTraces({ line: [1] }, 0)).toThrow('"videoBytesPerSecond"');
});
