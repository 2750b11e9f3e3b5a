import { expect, test } from 'vitest';
import { MAX_PAGE_ITEMS } from '../../../protocol/limits.js';
import { methods } from '../../../protocol/methods.js';
import { HOOK_SECRET, startServer } from '../../support/api.js';
import { range } from '../../support/helpers.js';
import { asServer, sampleFor, takes } from '../../support/samples.js';
import { startWebhook } from '../../support/vendors/webhook.js';
import { CALLED_LAST, casesFor } from './cases.js';
import { deployMetered } from './harness.js';
import { ids, LARGE_TEXT, storeLargeAccount } from './large-account.js';

const TABS = 6;

test('every method keeps to its bound for a very large account, and a bystander is served', {
  timeout: 1_800_000,
}, async () => {
  const vendor = await startWebhook();
  const refuser = await startServer((response, seen) => {
    seen.body = undefined;
    response.writeHead(500).end();
  });
  const settings = {
    // The meter slows the broker down, and a test device sends no heartbeat.
    authTimeoutMs: 300_000,
    heartbeatMs: 3_600_000,
    recallWindowMs: 3_600_000,
    push: { graceMs: 1, burstMs: 0, providers: { main: vendor.settings } },
    webhooks: [{ url: refuser.url, secret: HOOK_SECRET, events: ['message.sent'], kinds: ['room'], retryForMs: 1 }],
  };
  const account = await storeLargeAccount(settings);
  const { admin, online, faultsOf, expectHealthy } = await deployMetered({ ...settings, data: account.data });
  const faults = [];

  // Six new tabs connect and list at once. A device's second and third connects take other paths than its first.
  const connect = (device) => online('alice', { device });
  const openTab = async (device) => {
    const tab = await connect(device);
    await tab.call('conversations.list', { limit: MAX_PAGE_ITEMS });
    await tab.close();
  };
  faults.push(...(await faultsOf('connect', () => Promise.all(ids('window', TABS).map(openTab)), { calls: TABS })));
  for (const _ of range(2, 3)) faults.push(...(await faultsOf('connect', () => openTab('window00001'))));

  const desk = await connect('desk');
  await desk.call('rooms.join', { room: 'lobby' });
  const cases = casesFor(account, admin);
  const values = { ...account.values, device: ['desk'], seq: [account.conversations[0].seq] };
  const names = Object.keys(methods).filter((name) => name !== 'connect');
  expect(names).toEqual(expect.arrayContaining([...Object.keys(cases), ...CALLED_LAST]));
  for (const name of names.toSorted((a, b) => CALLED_LAST.indexOf(a) - CALLED_LAST.indexOf(b))) {
    for (const given of cases[name] ?? [{}]) {
      const { passesOver, ...own } = typeof given === 'function' ? await given() : given;
      const params = { ...sampleFor(name, values), ...(takes(name, 'limit') && { limit: MAX_PAGE_ITEMS }), ...own };
      const call = () =>
        methods[name].callers === 'server' || params.as ? asServer(admin, name, params) : desk.call(name, params);
      faults.push(...(await faultsOf(name, call, { passesOver })));
      desk.events.length = 0;
    }
  }
  expect(faults).toEqual([]);
  await expectHealthy();
});

test('a call that reads too much, one that does not yield, and one that is refused are all caught', async () => {
  const { admin, faultsOf } = await deployMetered({}, 'planted-fault.mjs');
  await admin.contacts.add({ user: 'alice', contacts: ids('contact', 10_000) });
  await admin.contacts.add({ user: 'alice', contacts: ['bob'] });
  expect(await faultsOf('contacts.list', () => admin.contacts.list({ as: 'alice', limit: 1 }))).toEqual([
    'contacts.list: one call touched 10001 rows, and its bound is 2500',
    expect.stringMatching(/^contacts.list: one chunk touched 100\d\d rows, and its bound is 10000$/),
  ]);

  const message = { as: 'alice', conversation: 'user:bob', type: 'text', body: LARGE_TEXT };
  await Promise.all(range(1, 70).map(() => admin.messages.send(message)));
  const history = () => admin.messages.history({ as: 'alice', conversation: 'user:bob', limit: 1 });
  expect(await faultsOf('messages.history', history)).toEqual([expect.stringMatching(/one call touched \d+ bytes/)]);

  expect(await faultsOf('groups.get', () => admin.groups.get({ group: 'none' }))).toEqual([
    expect.stringContaining('it was refused: not_found'),
  ]);
});
