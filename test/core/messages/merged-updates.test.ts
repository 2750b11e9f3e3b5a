import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { deployTeam, TEAM } from '../../support/chat.js';
import { pluck, range, texts } from '../../support/helpers.js';

const first = { conversation: TEAM, seq: 1 };
const CROWD = range(1, 500).map((n) => `member-${n}`);
const LARGE = 'x'.repeat(30_000);

const bytesOf = (events) => Buffer.byteLength(JSON.stringify(events));
const countOf = ({ reactions = [] }) => pluck(reactions, 'count').reduce((a, b) => a + b, 0);
const edit = (device, text, seq = 1) =>
  device.call('messages.edit', { conversation: TEAM, seq, body: { text, padding: LARGE } });

/** Waits for an update that matches. Takes and returns the group's events up to it, and checks that their seqs rise. */
async function eventsUntil(device, matches) {
  await expect.poll(() => device.events.some(({ event, params }) => event === 'update' && matches(params))).toBe(true);
  const events = device.events
    .splice(0)
    .filter(({ event, params }) => event !== 'self' && params.conversation === TEAM);
  const seqs = events.map(({ params }) => params.seq);
  expect(seqs).toEqual([...new Set(seqs)].sort((a, b) => a - b));
  return events;
}

/** Bob has had and acknowledged Alice's message and its first edit. A further edit that follows at once must wait. */
async function deployEdited() {
  const fixture = await deployTeam();
  await fixture.alice.say(TEAM, 'sent');
  await fixture.bob.next('message');
  await edit(fixture.alice, 'first edit');
  await fixture.bob.ack(await fixture.bob.next('update'));
  return fixture;
}

test.for([
  ['at the same moment', 1, 500, 0],
  ['five at a time, as fast as they are answered', 3, 5, 0],
  ['over two seconds, with 20 different emoji', 20, 10, 40],
])('500 members react %s, and each member gets under 40 KB with the right counts', async ([, emoji, atOnce, gapMs]) => {
  const { deployment, admin, alice, bob } = await deployTeam({}, { members: ['alice', 'bob', ...CROWD] });
  await alice.say(TEAM, 'news');
  const react = (n) =>
    admin.messages.react({ as: CROWD[n], ...first, reaction: String.fromCodePoint(0x1f600 + (n % emoji)) });
  for (let n = 0; n < CROWD.length; n += atOnce)
    await Promise.all([...range(n, n + atOnce - 1).map(react), gapMs && sleep(gapMs)]);

  const [message] = await bob.history(TEAM);
  expect([countOf(message), message.reactions.length]).toEqual([500, emoji]);
  const received = [await deployment.backlogOf('bob', { device: 'spare' })];
  for (const device of [alice, bob]) received.push(await eventsUntil(device, ({ seq }) => seq === 501));
  for (const events of received) {
    expect(events.findLast(({ event }) => event === 'update').params.message).toEqual(message);
    expect(bytesOf(events)).toBeLessThan(40_000);
  }
});

test('large messages that change in turn are merged, also for a user who has deleted a later message', async () => {
  const { alice, bob } = await deployTeam();
  await alice.sayAll(TEAM, range(1, 21));
  await bob.call('messages.delete', { conversation: TEAM, seqs: [21] });
  await Promise.all(range(0, 199).map((n) => edit(alice, n, (n % 20) + 1)));
  for (const device of [alice, bob]) {
    const updates = (await eventsUntil(device, ({ seq }) => seq === 221)).filter(({ event }) => event === 'update');
    const messages = updates.map(({ params }) => params.message);
    expect(texts(messages.slice(-20))).toEqual(range(180, 199));
    expect(updates.length).toBeLessThan(100);
  }
});

test('a message, a change to another message and a recall wait for nothing, and keep their places', async () => {
  const { alice, bob } = await deployEdited();
  await Promise.all([
    ...['a', 'b'].map((text) => edit(alice, text)),
    alice.say(TEAM, 'second'),
    ...['c', 'd'].map((text) => edit(alice, text)),
  ]);
  await Promise.all([
    edit(alice, 'e'),
    edit(alice, 'lone', 5),
    edit(alice, 'regretted'),
    alice.call('messages.recall', first),
  ]);
  // These keep the conversation from pausing, so only an update that does not wait can arrive while they last.
  let edits = 0;
  while (!bob.events.some(({ params }) => params.message?.recalled)) await edit(alice, edits++, 5);
  expect(edits).toBeLessThan(20);

  const events = await eventsUntil(bob, ({ message }) => message.recalled);
  const shown = events.map(({ params }) => (params.message ?? params).body?.text ?? 'recalled');
  expect(shown).toEqual(expect.arrayContaining(['second', 'recalled']));
  expect(shown.filter((text) => ['c', 'regretted'].includes(text))).toEqual([]);
});

test('a lone change leaves at once, however large it is and however much went before it', async () => {
  const { deployment, alice } = await deployEdited();
  const laptop = await deployment.online('alice', { device: 'laptop' });
  await alice.say(TEAM, 'other');
  await laptop.next('message', ({ seq }) => seq === 3);
  await edit(alice, 'lone', 3);
  expect(await laptop.drain('update')).toMatchObject([{ message: { body: { text: 'lone' } } }]);
});

test('a device that leaves while an update waits gets it when it returns, and only once', async () => {
  const { deployment, alice, bob } = await deployEdited();
  await edit(alice, 'waiting');
  await bob.close();
  const back = await deployment.login('bob');
  const updates = pluck(await back.backlog(), 'params').filter(({ seq }) => seq > 2);
  expect(updates).toMatchObject([{ seq: 3, message: { body: { text: 'waiting' } } }]);
  await alice.say(TEAM, 'later');
  await back.next('message');
  expect(await back.drain('update')).toEqual([]);
});

test.for([
  ['is removed', (admin) => admin.groups.remove({ group: 'team', members: ['bob'] })],
  ['deletes the message', (admin) => admin.messages.delete({ as: 'bob', conversation: TEAM, seqs: [1] })],
])('a user who %s while an update waits does not get it afterwards', async ([, hide]) => {
  const { admin, alice, bob } = await deployEdited();
  await edit(alice, 'waiting');
  await hide(admin);
  await bob.next('self', ({ change }) => change !== 'joined');
  await bob.drain('update');
  await edit(alice, 'last');
  await alice.next('update', ({ message }) => message.body.text === 'last');
  expect(await bob.drain('update')).toEqual([]);
});
