import { expect, onTestFinished, test } from 'vitest';
import { harness, memoryStore, NETWORKS } from '../testing/harness.js';
import { testReport } from '../testing/plan.js';

function cluster(options) {
  const clock = { ms: 1.8e12 };
  const store = memoryStore(clock);
  const instances = [];
  async function start() {
    const link = { fault: undefined };
    const through =
      (name) =>
      (...values) =>
        link.fault?.() ?? store[name](...values);
    const instance = {
      ...harness(clock, { store: { append: through('append'), read: through('read') }, ...options }),
      link,
    };
    instances.push(instance);
    onTestFinished(() => instance.service.close());
    await instance.service.sync();
    return instance;
  }
  async function settle() {
    for (const { service } of [...instances, ...instances]) await service.sync();
  }
  const stop = (instance) => instances.splice(instances.indexOf(instance), 1)[0].service.close();
  return { clock, store, start, stop, settle };
}

async function vote({ post }, addresses, shortMs = 9000, area = 'US') {
  for (const address of addresses) await post('/report', testReport('alpha', shortMs), { address, area });
}
const metric = async ({ get }, name) =>
  Number(new RegExp(`^multihome_${name} (.*)`, 'm').exec(await (await get('/metrics')).text())[1]);
const refused = () => Promise.reject(new Error('Refused.'));

test('votes on two instances make one judgement, which a third learns and which ends on all', async () => {
  const { clock, start, settle } = cluster();
  const all = [await start(), await start(), await start()];
  await vote(all[0], NETWORKS.slice(0, 4));
  await vote(all[1], NETWORKS.slice(4, 8));
  await settle();
  for (const { shares } of all) expect(await shares()).toEqual({ beta: 1 });
  clock.ms += 130_000;
  await vote(all[1], NETWORKS.slice(0, 3), 0);
  await vote(all[2], NETWORKS.slice(3, 6), 0);
  await settle();
  for (const { changes } of all) expect(changes()).toEqual(['demoted alpha US', 'restored alpha US']);
});

test('votes, demotions, drains and limits outlive a restart of every instance', async () => {
  const { clock, start, stop, settle } = cluster({ reportsPerMinute: 3, holdSeconds: 3600 });
  const first = await start();
  await vote(first, NETWORKS.slice(0, 5));
  first.service.setDrained(['beta']);
  // Long enough for the store to have dropped the messages that first told of them.
  for (let round = 0; round < 20; round++) {
    clock.ms += 30_000;
    await settle();
  }
  await vote(first, NETWORKS.slice(0, 4), 9000, 'FR');
  await vote(first, Array(3).fill('192.0.2.1'), 0, 'JP');
  await stop(first);

  const second = await start();
  expect(await second.shares()).toEqual({ gamma: 1 });
  expect((await second.post('/report', testReport('alpha'), { address: '192.0.2.1' })).status).toBe(429);
  await vote(second, [NETWORKS[4]], 9000, 'FR');
  expect(second.changes()).toEqual(['demoted alpha US', 'demoted alpha FR']);
  await stop(second);
  clock.ms += 2_000_000;
  expect(await (await start()).shares()).toEqual({ gamma: 1 });
});

test('the latest list of drains holds, whoever gave it', async () => {
  const { clock, start, settle } = cluster();
  const [one, other] = [await start(), await start()];
  one.service.setDrained(['alpha']);
  await settle();
  other.service.setDrained(['beta'], clock.ms - 1000);
  await settle();
  expect([await one.shares(), await other.shares()]).toEqual([{ beta: 1 }, { beta: 1 }]);
  other.service.setDrained([]);
  await settle();
  expect(await one.shares()).toEqual({ alpha: 1 });
});

test('an instance goes on alone and says so, and refills a store that comes back empty', async () => {
  const { store, start, settle } = cluster({ reportsPerMinute: 4 });
  const [alone, other] = [await start(), await start()];
  await vote(other, Array(2).fill('192.0.2.1'), 0, 'JP');
  await settle();
  alone.link.fault = refused;
  await vote(alone, NETWORKS.slice(0, 5));
  await settle();
  expect([await alone.shares(), await other.shares()]).toEqual([{ beta: 1 }, { alpha: 1 }]);
  expect(alone.log.filter(({ event }) => event === 'store-away')).toMatchObject([{ level: 'error' }]);
  expect([await metric(alone, 'store_up'), await metric(other, 'store_up')]).toEqual([0, 1]);

  alone.link.fault = undefined;
  await settle();
  expect([await other.shares(), await metric(alone, 'store_up')]).toEqual([{ beta: 1 }, 1]);
  // It has read the store from the start again, and has not counted those two reports twice.
  expect((await alone.post('/report', testReport('alpha'), { address: '192.0.2.1' })).status).toBe(204);

  alone.link.fault = refused;
  await settle();
  store.entries = [];
  alone.link.fault = undefined;
  await settle();
  expect(await (await start()).shares()).toEqual({ beta: 1 });
});

test('no answer waits for a store that hangs', async () => {
  const { start } = cluster();
  const { service, link, log } = await start();
  link.fault = () => new Promise(() => {});
  const round = service.sync();
  expect(service.fetch(new Request('http://localhost/manifest?object=a'))).toHaveProperty('status', 200);
  await round;
  expect(log.at(-1)).toMatchObject({ event: 'store-away', message: expect.stringContaining('1000 ms') });
  link.fault = undefined;
});

test('what else is in the store is ignored', async () => {
  const { clock, store, start } = cluster();
  const header = { version: 1, from: 'x', serial: 1, atMs: clock.ms };
  const strangers = [
    null,
    { ...header, version: 2 },
    { ...header, verdicts: [{ cdn: 'alpha' }] },
    { ...header, drains: 'alpha' },
  ];
  for (const message of ['{', ...strangers.map((each) => JSON.stringify(each))])
    await store.append(message, 1000);
  const instance = await start();
  expect(instance.log.map(({ event }) => event)).toEqual(['store-unreadable', 'store-connected']);
  expect(await instance.shares()).toEqual({ alpha: 1 });
});

test("a stock player's view is followed once, though each event reaches another instance", async () => {
  const records = [];
  const { store, start, settle } = cluster({ sink: (record) => records.push(record) });
  const all = [await start(), await start(), await start()];
  const answer = 'e=rr,rc=200,url="https://a.example/vod/1.ts?token=SECRET"';
  const events = [answer, answer, answer, 'e=ps,sta=p', 'e=ps,sta=r', 'e=ps,sta=p'];
  const send = (index) =>
    all[index % 3].post('/cmcd', `${events[index]},sid="SESSION",sn=${index},ts=${1000 * index}`, {
      address: NETWORKS[0],
    });
  // The first three are under way at once, as they are when a player fills its buffer.
  for (const batch of [[0, 1, 2], [3], [4], [5]]) {
    const answers = Promise.all(batch.map(send));
    await settle();
    for (const { status } of await answers) expect(status).toBe(204);
  }
  expect(records.map(({ cdns }) => cdns[0])).toEqual([
    { cdn: 'alpha', bytes: 0, errors: 0, shortMs: 0 },
    { cdn: 'alpha', bytes: 0, errors: 0, shortMs: 1000, earlier: 'fine' },
  ]);
  expect(JSON.stringify(store.entries)).not.toMatch(new RegExp(`SECRET|SESSION|a.example|${NETWORKS[0]}`));
});
