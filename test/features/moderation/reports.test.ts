import { pino } from 'pino';
import { expect, test } from 'vitest';
import { openBackends } from '../../../src/app/backends.js';
import { parseConfig } from '../../../src/app/config.js';
import { eraseReportsOf, reportsOf } from '../../../src/features/moderation/reports.js';
import { copiesBySender, reportCopies } from '../../../src/features/moderation/tables.js';
import { deployLobby, deployTeam, LOBBY, TEAM } from '../../support/chat.js';
import { MIGRATOR } from '../../support/data-directory.js';
import { BASE_SETTINGS } from '../../support/deployment.js';
import { allPages, pluck, refused } from '../../support/helpers.js';

const report = async (device, params) =>
  (await device.call('messages.report', { conversation: TEAM, reason: 'spam', ...params })).report;

test('a report keeps its message as it was reported, until the sender is erased', async () => {
  const { admin, alice, bob } = await deployTeam();
  const sent = await alice.say('user:bob', 'buy turnips');
  const id = await report(bob, { conversation: 'user:alice', seq: 1, comment: 'again' });
  expect(await report(bob, { conversation: 'user:alice', seq: 1, reason: 'other' })).toBe(id);
  const about = { id, user: 'bob', conversation: 'user:alice', seq: 1, messageId: sent.id, from: 'alice' };
  expect((await admin.reports.list()).reports).toMatchObject([
    { ...about, reason: 'spam', comment: 'again', message: { body: { text: 'buy turnips' } } },
  ]);

  expect(await admin.reports.get({ report: id })).not.toHaveProperty('changed');

  await bob.call('messages.delete', { conversation: 'user:alice', seqs: [1] });
  await alice.call('messages.edit', { conversation: 'user:bob', seq: 1, body: { text: 'more turnips' } });
  const reportedMessage = { id: sent.id, body: { text: 'buy turnips' } };
  const edited = { reportedMessage, changed: 'edited', message: { body: { text: 'more turnips' } } };
  expect(await admin.reports.get({ report: id })).toMatchObject(edited);
  await alice.call('messages.recall', { conversation: 'user:bob', seq: 1 });
  await admin.reports.resolve({ report: id });
  const recalled = { ...about, reportedMessage, changed: 'recalled' };
  expect(await admin.reports.get({ report: id })).toMatchObject({ ...recalled, message: { recalled: true } });
  const exported = async (user) => (await admin.data.export({ user })).records.filter(({ kind }) => kind === 'report');
  expect(await exported('bob')).toMatchObject([{ data: recalled }]);
  expect(await exported('alice')).toEqual([]);

  await expect.poll(() => admin.users.erase({ user: 'alice' })).toEqual({ done: true });
  expect(await admin.reports.get({ report: id })).toMatchObject(about);
  expect(JSON.stringify([await admin.reports.get({ report: id }), await exported('bob')])).not.toContain('turnips');
});

test("a room's reported message outlasts its recall and the room's memory, but not its reporter", async () => {
  const { deployment, admin, alice, bob } = await deployLobby({ rooms: { recentMessages: 1 } });
  const { id } = await alice.say(LOBBY, 'buy turnips');
  await bob.next('message');
  const named = { report: await report(bob, { conversation: LOBBY, id }) };
  await alice.call('messages.recall', { conversation: LOBBY, id });
  await admin.rooms.destroy({ room: 'lobby' });
  const kept = { reportedMessage: { body: { text: 'buy turnips' } }, changed: 'recalled' };
  await expect.poll(() => admin.reports.get(named)).toMatchObject(kept);
  await expect.poll(() => admin.users.erase({ user: 'bob' })).toEqual({ done: true });
  const { store } = deployment.context;
  expect([await store.scan(reportCopies, id), await store.scan(copiesBySender, 'alice')]).toEqual([[], []]);
});

test('a report that was stored without a copy shows the message as it now stands', async () => {
  const { deployment, admin, alice, bob } = await deployTeam();
  const { id, seq } = await alice.say(TEAM, 'buy turnips');
  const named = { report: await report(bob, { seq }) };
  await deployment.context.store.write((tx) => tx.delete(reportCopies.at(id, named.report)));
  const shown = await admin.reports.get(named);
  expect(shown).toMatchObject({ message: { body: { text: 'buy turnips' } } });
  expect(shown).not.toHaveProperty('reportedMessage');
});

test('a user can report only what they can see', async () => {
  const { admin, alice, bob, carol } = await deployTeam();
  await alice.say(TEAM, 'to myself', { to: ['alice'] });
  await refused(report(carol, { seq: 1 }), 'not_member');
  await refused(report(bob, { seq: 1 }), 'not_found');
  await refused(report(bob, { seq: 2 }), 'not_found');
  await refused(report(bob, {}), 'invalid', 'seq');
  await refused(bob.call('reports.list'), 'forbidden');
  expect(await admin.reports.list()).toEqual({ reports: [] });
});

test('reports page newest first, and resolving one makes room for another', async () => {
  const { deployment, admin, alice, bob } = await deployTeam({ words: { openReportsPerUser: 3 } });
  await alice.sayAll(TEAM, ['a', 'b', 'c', 'd', 'e']);
  const ids = [];
  for (const seq of [1, 2, 3]) ids.push(await report(bob, { seq }));
  await refused(report(bob, { seq: 4 }), 'limit_reached', 'words.openReportsPerUser');
  for (const [i, resolution] of ['warned', 'twice', 'twice', 'warned', undefined].entries())
    expect(await admin.reports.resolve({ report: ids[1], resolution })).toEqual({ alreadyResolved: i > 0 });
  await refused(admin.reports.resolve({ report: 'none' }), 'not_found');
  await report(bob, { seq: 4 });
  await refused(report(bob, { seq: 5 }), 'limit_reached');
  expect(await report(bob, { seq: 2 })).toBe(ids[1]);

  await deployment.restart();
  const list = (status) => allPages((page) => deployment.admin.reports.list({ status, ...page }), 'reports');
  expect(pluck(await list('open'), 'seq')).toEqual([4, 3, 1]);
  expect(await list('resolved')).toMatchObject([
    { seq: 2, resolution: 'warned', resolvedAt: expect.any(Number), laterNotes: [{ note: 'twice' }] },
  ]);
});

test.for([false, true])("a room's message is reported by its id, with storeHistory %s", async (storeHistory) => {
  const { admin, alice, bob } = await deployLobby({ rooms: { recentMessages: 2 } }, { storeHistory });
  const { id } = await alice.say(LOBBY, 'buy turnips');
  await bob.next('message');
  const named = { report: await report(bob, { conversation: LOBBY, id }) };
  expect((await admin.reports.get(named)).message).toMatchObject({ id, body: { text: 'buy turnips' } });
  await refused(report(bob, { conversation: LOBBY, id: 'none' }), 'not_found');
  await admin.rooms.ban({ room: 'lobby', user: 'carol' });
  await refused(admin.messages.report({ as: 'carol', conversation: LOBBY, id, reason: 'spam' }), 'banned');

  await alice.sayAll(LOBBY, ['b', 'c']);
  await bob.take('message', 2);
  await expect.poll(async () => 'message' in (await admin.reports.get(named))).toBe(storeHistory);
  await admin.rooms.destroy({ room: 'lobby' });
  expect(await admin.reports.get(named)).toMatchObject({ messageId: id, from: 'alice' });
});

test("a user's reports can be read in order and erased, which leaves those of others", async () => {
  const { deployment, admin, alice, bob } = await deployTeam({ words: { openReportsPerUser: 1 } });
  await alice.sayAll(TEAM, ['a', 'b']);
  await admin.reports.resolve({ report: await report(bob, { seq: 1 }) });
  await report(bob, { seq: 2 });
  await report(alice, { seq: 1 });
  await deployment.stop();

  const started = [];
  const config = parseConfig({
    ...BASE_SETTINGS,
    ...deployment.backends,
    data: deployment.data,
    serverSecretKey: `${'A'.repeat(43)}=`,
  });
  const { platform } = await openBackends(config, MIGRATOR, pino({ level: 'silent' }), started);
  const read = async (after) => {
    const all = [];
    for await (const [key, { seq }] of reportsOf(platform, 'bob', after)) all.push({ key, seq });
    return all;
  };
  const all = await read();
  expect(pluck(all, 'seq')).toEqual([1, 2]);
  expect(await read(all[0].key)).toEqual(all.slice(1));
  await eraseReportsOf(platform, 'bob');
  await eraseReportsOf(platform, 'bob');
  expect(await read()).toEqual([]);
  for (const stop of started.reverse()) await stop();

  await deployment.start();
  expect((await deployment.admin.reports.list({ status: 'resolved' })).reports).toEqual([]);
  await deployment.admin.messages.report({ as: 'bob', conversation: TEAM, seq: 2, reason: 'spam' });
  expect(pluck((await deployment.admin.reports.list()).reports, 'user').sort()).toEqual(['alice', 'bob']);
});
