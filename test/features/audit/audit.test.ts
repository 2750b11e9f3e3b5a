import { expect, test } from 'vitest';
import { Admin } from '../../../clients/admin/src/index.js';
import { AUDIT_LOG, auditRecords } from '../../../src/features/audit/tables.js';
import { deployTeam, TEAM } from '../../support/chat.js';
import { API_KEY, deploy } from '../../support/deployment.js';
import { allPages, pluck, range, refused } from '../../support/helpers.js';

test('administrative calls are recorded by key, with their target, and with no secret or content', async () => {
  const { deployment, admin, alice } = await deployTeam({}, { name: 'turnips' });
  const { key } = await admin.apiKeys.create({ name: 'ops', scope: 'all' });
  const ops = new Admin({ url: deployment.broker.url, apiKey: key });
  const { seq } = await alice.say(TEAM, 'hi');
  await ops.messages.edit({ as: 'bob', override: true, conversation: TEAM, seq, body: { text: 'turnips' } });
  await ops.messages.extend({ as: 'bob', override: true, conversation: TEAM, seq, set: { note: 'turnips' } });
  await ops.users.ban({ user: 'carol' });

  await deployment.say('alice', TEAM, 'turnips');
  await admin.tokens.issue({ user: 'alice' });
  await admin.conversations.read({ as: 'bob', conversation: TEAM, seq });
  await admin.groups.get({ group: 'team' });

  await deployment.restart();
  const list = (filter) => allPages((page) => deployment.admin.audit.list({ ...filter, ...page }), 'records');
  const all = await list();
  expect(all).toMatchObject([
    { key: 'ops', keySource: 'api', method: 'users.ban', target: { user: 'carol' }, at: expect.any(Number) },
    { key: 'ops', method: 'messages.extend' },
    { key: 'ops', method: 'messages.edit', as: 'bob', override: true, target: { conversation: TEAM, seq } },
    { key: 'apiKey', keySource: 'settings', method: 'apiKeys.create', target: { name: 'ops', scope: 'all' } },
    { key: 'apiKey', method: 'groups.create', target: { group: 'team', members: ['alice', 'bob'] } },
  ]);
  for (const secret of ['turnips', key, API_KEY]) expect(JSON.stringify(all)).not.toContain(secret);
  expect(await list({ key: 'ops' })).toEqual(all.slice(0, 3));
  expect(await list({ method: 'users.ban' })).toEqual([all[0]]);
  expect(await list({ target: 'alice' })).toEqual([all[4]]);
  const { at } = all[2];
  expect(await list({ from: at })).toEqual(all.filter((record) => record.at >= at));
  expect(await list({ to: at })).toEqual(all.filter((record) => record.at < at));
  await refused(list({ from: at, to: at }), 'invalid', 'to');
});

test('a failure and a refusal by scope are recorded, a replay is not, and a long list is cut', async () => {
  const { admin, broker } = await deploy();
  const reader = new Admin({ url: broker.url, apiKey: (await admin.apiKeys.create({ name: 'r', scope: 'read' })).key });
  await refused(reader.users.ban({ user: 'bob' }), 'forbidden');
  await refused(admin.groups.add({ group: 'none', members: ['bob'] }), 'not_found');
  const headers = { authorization: `Bearer ${API_KEY}`, 'idempotency-key': 'once' };
  const body = JSON.stringify({ group: 'big', members: range(1, 130).map(String) });
  for (const _ of range(1, 2)) await fetch(`${broker.url}/v1/groups.create`, { method: 'POST', headers, body });
  expect((await reader.audit.list()).records).toMatchObject([
    { method: 'groups.create', target: { members: range(1, 100).map(String) }, omitted: 30 },
    { method: 'groups.add', error: 'not_found' },
    { method: 'users.ban', key: 'r', error: 'forbidden' },
    { method: 'apiKeys.create' },
  ]);
});

test('a record outlasts the erasure of its user, and goes after its retention', async () => {
  const deployment = await deploy();
  await deployment.admin.users.erase({ user: 'bob' });
  expect(pluck((await deployment.admin.audit.list({ target: 'bob' })).records, 'method')).toEqual(['users.erase']);
  await deployment.restart({ audit: { retentionMs: 1 } });
  expect(await deployment.admin.audit.list()).toEqual({ records: [] });
  await expect.poll(() => deployment.context.store.scan(auditRecords, AUDIT_LOG)).toEqual([]);
});

test('only so many of a key’s refused calls are recorded, and its next record counts the rest', async () => {
  const { admin, broker } = await deploy({ audit: { refusalsPerHour: 2 } }, 1);
  const { key } = await admin.apiKeys.create({ name: 'reader', scope: 'read' });
  const reader = new Admin({ url: broker.url, apiKey: key });
  for (const _ of range(1, 5)) await refused(reader.users.ban({ user: 'carol' }), 'forbidden');
  for (const _ of range(1, 5)) await refused(admin.groups.update({ group: 'none', name: 'x' }), 'not_found');
  await admin.users.ban({ user: 'carol' });
  const { records } = await admin.audit.list({});
  expect(records.map(({ error, unrecorded }) => error ?? unrecorded)).toEqual([
    3,
    'not_found',
    'not_found',
    'forbidden',
    'forbidden',
    undefined,
  ]);
});
