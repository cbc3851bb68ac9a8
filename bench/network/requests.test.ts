import { expect, test } from 'vitest';
import { addBills } from './requests.js';

const request = (startMs, range = null) => ({ method: 'GET', url: '/1.m4s', range, startMs, bytesSent: 0 });
const bill = (startMs, bytesSent, more) => ({ ...request(startMs), role: 'primary', bytesSent, ...more });

test("each of nginx's lines is counted once, for the last request like it that the page had made", () => {
  const seen = [request(0), request(1000), request(1005, 'bytes=5-'), request(2000)];
  const { primary, backup } = addBills({ primary: seen, backup: [], site: [] }, [
    bill(2050, 300),
    bill(1100, 100),
    bill(1100, 200, { range: 'bytes=5-' }),
    bill(1100, 400, { role: 'backup' }),
  ]);
  expect(primary.map(({ bytesSent }) => bytesSent)).toEqual([0, 100, 200, 300]);
  expect(backup).toMatchObject([{ path: '/1.m4s', bytesSent: 400, outcome: 'cut' }]);
});
