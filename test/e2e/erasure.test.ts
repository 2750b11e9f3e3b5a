import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { journalBytes, takeSnapshot } from '../support/data-directory.js';
import { deploy } from '../support/deployment.js';
import { deployPush } from '../support/push.js';

/** Returns the text of every row in the store, and all the bytes of the journal. */
async function recordsOf(data) {
  const snapshot = await takeSnapshot(data);
  const rows = Array.from(snapshot.all(), ([storeKey, bytes]) => `${storeKey}${Buffer.from(bytes)}`);
  await snapshot.close();
  return rows.join('') + journalBytes(data);
}

test('after a recall, no record of the store or the journal holds any version of the body', async () => {
  const deployment = await deploy();
  const alice = await deployment.online('alice');
  const target = { conversation: 'user:bob', seq: 1 };
  await alice.say('user:bob', 'first-secret', { key: 'k' });
  await alice.call('messages.edit', { ...target, body: 'second-secret' });
  await alice.say('user:bob', 'kept', { replyTo: 1 });
  expect(await recordsOf(deployment.data)).toContain('second-secret');
  await alice.call('messages.recall', target);
  await expect.poll(() => recordsOf(deployment.data)).not.toContain('-secret');
  expect(await recordsOf(deployment.data)).toContain('kept');

  await deployment.stop();
  const files = readdirSync(deployment.data).map((name) => readFileSync(join(deployment.data, name), 'latin1'));
  expect(files.filter((bytes) => bytes.includes('-secret'))).toEqual([]);
});

test('after a user is erased, no record holds what they wrote, set or were sent', async () => {
  const { deployment, admin, registerForPush } = await deployPush();
  await admin.groups.create({ group: 'team', members: ['alice', 'carol'] });
  await admin.rooms.create({ room: 'lobby', storeHistory: true });
  await admin.data.import({
    conversation: 'group:team',
    messages: [{ from: 'carol', type: 't', body: 'an old-secret', sentAt: 1 }],
  });
  const carol = await registerForPush('carol', { device: 'phone' }, 'token-secret');
  await carol.call('rooms.join', { room: 'lobby' });
  for (const conversation of ['user:alice', 'group:team', 'room:lobby']) await carol.say(conversation, 'a-secret');
  const { seq } = await deployment.say('alice', 'group:team', 'kept');
  await carol.call('messages.react', { conversation: 'group:team', seq, reaction: 'reaction-secret' });
  await carol.call('conversations.update', { conversation: 'user:dave', draft: 'draft-secret' });
  await carol.call('messages.report', { conversation: 'group:team', seq, reason: 'spam', comment: 'report-secret' });
  await carol.call('profiles.set', { name: 'name-secret' });
  await carol.call('users.block', { user: 'foe-secret' });
  await carol.call('labels.set', { device: 'phone', addTags: ['tag-secret'], addAliases: ['alias-secret'] });
  await admin.system.send({ account: 'news', to: ['carol'], type: 'text', body: { text: 'bill-secret' } });
  expect(await recordsOf(deployment.data)).toContain('bill-secret');
  expect(await admin.users.erase({ user: 'carol' })).toEqual({ done: true });
  const records = await recordsOf(deployment.data);
  expect(records.match(/\w+-secret/g)).toBeNull();
  expect(records).toContain('kept');
});
