import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { Renewal } from './renewal.js';

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

function setUp(answer) {
  const [load, use, onError, life] = [vi.fn(answer), vi.fn(), vi.fn(), new AbortController()];
  return { load, use, onError, life, renewal: new Renewal(load, use, onError, life.signal) };
}

test('renews before each ttl ends, and leaves no timer', async () => {
  const { renewal, use, life } = setUp(async () => ({ ttl: 100 }));
  renewal.expireIn(10);
  await vi.advanceTimersByTimeAsync(9900);
  expect(use).toHaveBeenCalledTimes(1);
  await vi.advanceTimersByTimeAsync(99_000);
  expect(use).toHaveBeenCalledTimes(2);
  life.abort();
  expect(vi.getTimerCount()).toBe(0);
});

test('a ttl of years does not overflow into an endless loop', async () => {
  const { renewal, load } = setUp(async () => ({ ttl: 1e9 }));
  renewal.expireIn(1e9);
  await vi.advanceTimersByTimeAsync(60_000);
  expect(load).not.toHaveBeenCalled();
});

test('a failed renewal is reported and tried again', async () => {
  const { renewal, load, use, onError } = setUp(async () => ({}));
  load.mockRejectedValueOnce(new Error('down'));
  renewal.expireIn(1);
  await vi.advanceTimersByTimeAsync(5000);
  expect([onError.mock.calls.length, use.mock.calls.length]).toEqual([1, 1]);
});

test('a server that refuses every token does not flood the manifest service', async () => {
  const { renewal, load } = setUp(async () => ({}));
  for (let step = 0; step < 3000; step++) {
    await renewal.afterRefusal();
    await vi.advanceTimersByTimeAsync(100);
  }
  expect(load.mock.calls.length).toBeGreaterThan(5);
  expect(load.mock.calls.length).toBeLessThan(20);
});
