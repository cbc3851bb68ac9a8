import { expect, test } from 'vitest';
import { harness, NETWORKS, weakPrimaryPlan } from '../testing/harness.js';
import { testReport } from '../testing/plan.js';

const textOf = async (response) => (await response.text()).replace(/<[^>]*>/g, ' ').replace(/\s+/g, ' ');

test("it gives each CDN's state, its share against the plan, and why it was demoted", async () => {
  const { get, post, shares, service } = harness({ ms: 1.8e12 }, { plan: weakPrimaryPlan() });
  for (const [index, address] of NETWORKS.slice(0, 200).entries()) {
    await post('/report', testReport('cheap', index % 4 ? 9000 : 0), { address });
  }
  const { cheap, dear } = await shares();
  const text = await textOf(await get('/status'));
  const percent = (share) => `${Number((100 * share).toFixed(1))}%`;
  expect(text).toContain(
    `US 400 answers cheap degraded ${percent(cheap)} 100% 25% of 200 55% Demoted at 2027-01-15 08:00:00 UTC`,
  );
  expect(text).toMatch(
    /fell short in \d+ of \d+ networks, where the plan expects 45%\. +The cap on dear has room for 15%/,
  );
  expect(text).toContain(`dear in use ${percent(dear)} 0% – 99%`);
  service.setDrained(['dear']);
  expect(await textOf(await get('/status'))).toContain('dear drained');
});

test('it needs the token, which a browser gives as a password', async () => {
  const { get } = harness({ ms: 1.8e12 }, { metricsToken: 'a:é' });
  const statusWith = async (authorization) => (await get('/status', {}, { authorization })).status;
  const basic = (pair) => `Basic ${Buffer.from(pair).toString('base64')}`;
  expect((await get('/status')).headers.get('www-authenticate')).toMatch(/^Basic realm=.*Bearer/);
  for (const wrong of ['', 'a:é', 'Bearer a', 'Basic !', basic('a:é'), basic('me:')])
    expect(await statusWith(wrong)).toBe(401);
  for (const right of ['Bearer a:é', basic('me:a:é'), basic(':a:é')])
    expect(await statusWith(right)).toBe(200);
});

test('names from the plan and from senders stay text', async () => {
  const name = '<img src=x>';
  const plan = JSON.stringify(weakPrimaryPlan()).replaceAll('"cheap"', `"${name}"`);
  const { get, post } = harness({ ms: 1.8e12 }, { plan });
  for (const address of NETWORKS.slice(0, 30))
    await post(`/report?profile=${name}`, testReport(name, 9000), { address });
  const page = await (await get('/status')).text();
  expect(page).toContain('Demoted for &lt;img src=x&gt;');
  expect(page).not.toContain('<img');
});
