import { randomBytes } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { TEAM } from '../../support/chat.js';
import { tempDir } from '../../support/deployment.js';
import { pluck, range, refused, texts } from '../../support/helpers.js';
import { deployMessenger, say, watch } from '../../support/messenger.js';
import { clientOf } from '../../support/sdk.js';

const history = async (admin, conversation = TEAM) =>
  (await admin.messages.history({ as: 'alice', conversation })).messages;
const outboxOf = (messenger) => expect.poll(messenger.outbox.snapshot);
const sendFile = (messenger, bytes, extra) =>
  messenger.sendFile({ conversation: TEAM, type: 'file', body: { text: 'file' }, ...extra }, bytes, { name: 'a.bin' });

/** Sends texts, and resolves with their messages once the broker has them. */
async function sent(messenger, conversation, lines) {
  const chat = watch(messenger, conversation);
  for (const text of lines) await say(messenger, conversation, text);
  await outboxOf(messenger).toEqual([]);
  await chat.shows(lines);
  return pluck(chat.items(), 'message');
}

test('files, recalls, edits and reactions wait in the outbox through a restart, and go out in order', async () => {
  const { admin, directory, open, openOffline, alice } = await deployMessenger({ files: { partBytes: 65_536 } });
  const [a, b] = await sent(alice, TEAM, ['a', 'b']);
  await alice.close();
  const [offline, bytes] = [await openOffline(), randomBytes(150_000)];
  await Promise.all([
    offline.recall(a),
    offline.edit(b, { body: { text: 'first' } }),
    offline.edit(b, { body: { text: 'B' } }),
    ...['👍', '👍', '👍'].map((reaction) => offline.toggleReaction(b, reaction)),
    sendFile(offline, bytes, { replyTo: b.seq }),
    say(offline, TEAM, 'after'),
  ]);
  expect(await offline.discard(await offline.recall(b))).toBe(true);
  await offline.close();
  const again = await openOffline();
  expect(pluck(again.outbox.snapshot(), 'action').join(' ')).toBe('recall edit edit react unreact react send send');
  await again.close();

  const online = await open();
  await outboxOf(online).toEqual([]);
  const messages = await history(admin);
  expect(texts(messages)).toEqual([undefined, 'B', 'file', 'after']);
  expect(messages).toMatchObject([{ recalled: true }, { reactions: [{ count: 1 }] }, { replyTo: b.seq }, {}]);
  const { url, name } = await online.downloadLink({ file: messages[2].attachments[0] });
  expect([name, Buffer.from(await (await fetch(url)).arrayBuffer()).equals(bytes)]).toEqual(['a.bin', true]);
  await online.close();
  expect(readFileSync(join(directory, readdirSync(directory)[0])).length).toBeLessThan(10_000);
});

test('an upload carries on after a restart, holds up no recall, and can be discarded', async () => {
  const { admin, network, open, alice } = await deployMessenger({ files: { partBytes: 65_536 } });
  const [a] = await sent(alice, TEAM, ['a']);
  network.throttleMs = 30;
  const key = await sendFile(alice, randomBytes(3_000_000));
  await say(alice, TEAM, 'after');
  await alice.recall(a);
  await expect.poll(() => history(admin)).toMatchObject([{ recalled: true }]);
  const uploadOf = (messenger) => messenger.outbox.snapshot()[0].upload;
  await expect.poll(() => uploadOf(alice).receivedBytes).toBeGreaterThan(0);
  await alice.close();
  const again = await open();
  const { file, receivedBytes } = uploadOf(again);
  await expect.poll(() => uploadOf(again).receivedBytes).toBeGreaterThan(receivedBytes);
  expect([uploadOf(again).file, await again.discard(key)]).toEqual([file, true]);
  await expect.poll(() => admin.files.usage({ as: 'alice' })).toMatchObject({ usedBytes: 0 });
  await expect.poll(async () => texts(await history(admin))).toEqual([undefined, 'after']);
});

test('a refused edit or file stays in the outbox, and can be retried', async () => {
  const { admin, alice } = await deployMessenger();
  const [a] = await sent(alice, TEAM, ['a']);
  await admin.groups.mute({ group: 'team', user: 'alice' });
  const keys = [await alice.edit(a, { body: { text: 'A' } }), await sendFile(alice, randomBytes(10))];
  const failed = { status: 'failed', error: { code: 'muted' } };
  await outboxOf(alice).toMatchObject([{ ...failed, body: { text: 'A' } }, failed]);
  await admin.groups.unmute({ group: 'team', user: 'alice' });
  for (const key of keys) await alice.retry(key);
  await outboxOf(alice).toEqual([]);
  expect(texts(await history(admin))).toEqual(['A', 'file']);
});

test('what could never be sent is refused at once, and is not queued', async () => {
  const { alice } = await deployMessenger();
  const message = { conversation: TEAM, seq: 1, id: 'm' };
  await refused(alice.recall({ ...message, seq: 0 }), 'invalid');
  await refused(alice.edit(message, {}), 'invalid');
  await refused(alice.toggleReaction(message, ''), 'invalid');
  await refused(alice.toggleReaction({ ...message, conversation: 'room:lobby' }, '👍'), 'invalid');
  await refused(sendFile(alice, 'text'), 'invalid');
  expect(alice.outbox.snapshot()).toEqual([]);
});

test('a toggle takes back a reaction in another spelling, also of a user whom the message does not name', async () => {
  const { admin, alice } = await deployMessenger();
  const others = range(1, 20).map((i) => `u${i}`);
  await admin.groups.add({ group: 'team', members: others });
  const [few, many] = await sent(alice, TEAM, ['few', 'many']);
  const react = (as, { seq }) => admin.messages.react({ as, conversation: TEAM, seq, reaction: '\u2764' });
  await Promise.all(others.map((user) => react(user, many)));
  await Promise.all([react('alice', few), react('alice', many)]);
  const chat = watch(alice, TEAM);
  const counts = () => chat.items().map(({ message }) => message.reactions?.[0].count);
  await expect.poll(counts).toEqual([1, 21]);
  for (const { message } of chat.items()) await alice.toggleReaction(message, '\u2764\ufe0f');
  await expect.poll(counts).toEqual([undefined, 20]);
});

test('nothing that waited through a restore hits another message with the same seq', async () => {
  const { deployment, network, open, alice } = await deployMessenger();
  const conversation = 'user:bob';
  const [old] = await sent(alice, conversation, ['old']);
  await alice.close();
  network.goDown();
  const again = await open();
  const { messages, conversations } = again.api;
  const target = { conversation, seq: old.seq };
  const calls = [
    messages.recall(target),
    messages.react({ ...target, reaction: '👍' }),
    messages.edit({ ...target, body: { text: 'edited' } }),
    messages.delete({ conversation, seqs: [old.seq] }),
    conversations.read(target),
  ].map((call) => refused(call, 'epoch_changed'));
  const key = await again.recall(old);
  await again.toggleReaction(old, '👍');
  await sendFile(again, randomBytes(10), { conversation, replyTo: old.seq });
  await deployment.restart({ data: tempDir() });
  await deployment.say('alice', conversation, 'new');
  network.isDown = false;
  await Promise.all(calls);
  const failed = { status: 'failed', error: { code: 'epoch_changed' } };
  await outboxOf(again).toMatchObject([failed, failed, failed]);
  await again.retry(key);
  await again.edit(old, { body: { text: 'edited' } });
  await outboxOf(again).toMatchObject([failed, failed, failed, { error: { code: 'not_found' } }]);
  const [message] = await history(deployment.admin, conversation);
  expect([message.body, message.reactions]).toEqual([{ text: 'new' }, undefined]);
});

test("a client refuses a call or a reply whose `epoch` is not the broker's", async () => {
  const { network } = await deployMessenger();
  const bob = clientOf(network.url, 'bob');
  const reply = { conversation: TEAM, type: 'text', body: {}, replyTo: 1 };
  const waiting = refused(bob.messages.recall({ conversation: TEAM, seq: 1 }, { epoch: 'older' }), 'epoch_changed');
  const [{ epoch }] = await Promise.all([bob.connect(), waiting]);
  await bob.messages.send({ ...reply, replyTo: undefined }, { epoch: 'older' });
  await refused(bob.messages.send(reply, { epoch: 'older' }), 'epoch_changed');
  expect(await bob.messages.send(reply, { epoch })).toMatchObject({ seq: 2 });
});
