import { expect, test } from 'vitest';
import { deployTeam, TEAM } from '../../support/chat.js';
import { card, confirm, field, follow, shows, submit, useConsole } from '../../support/console-page.js';
import { deployHooks } from '../../support/webhooks.js';

const openConsole = useConsole();

test.for(['group:team', 'user:bob', 'room:lobby'])(
  'a recall in %s does not tell who reported',
  async (conversation) => {
    const { deployment, admin, receiver } = await deployHooks(['message.recalled']);
    await admin.groups.create({ group: 'team', members: ['alice', 'bob'] });
    await admin.rooms.create({ room: 'lobby' });
    const [alice, bob] = await deployment.allOnline('alice', 'bob');
    for (const device of [alice, bob]) await device.call('rooms.join', { room: 'lobby' });
    await alice.say(conversation, 'rude');
    const { id, seq, ...seen } = await bob.next('message');
    const { report } = await bob.call('messages.report', { conversation: seen.conversation, id, seq, reason: 'abuse' });
    const page = await openConsole(deployment.broker.url, `reports?report=${report}`);
    await confirm(page, 'Recall');
    await shows(page.getByText('since it was reported'), 'recalled');
    expect(await alice.next('update')).toMatchObject({ user: '', message: { id, recalled: true } });
    expect(await receiver.nextOfType('message.recalled')).toMatchObject({ user: '', conversation });
  },
);

test('a report shows its evidence, and two operators who resolve it both keep their notes', async () => {
  const { deployment, admin, alice, bob } = await deployTeam();
  const { seq } = await alice.say(TEAM, 'rude');
  const { report } = await bob.call('messages.report', { conversation: TEAM, seq, reason: 'abuse' });
  await alice.call('messages.edit', { conversation: TEAM, seq, body: { text: 'polite' } });
  await alice.call('messages.extend', { conversation: TEAM, seq, set: { caption: 'still rude' } });
  const page = await openConsole(deployment.broker.url, `reports?report=${report}`);
  await shows(page.locator('blockquote').first(), 'rude');
  await shows(card(page, 'Message from alice'), 'edited since it was reported', 'polite', 'caption: still rude');

  const { key } = await admin.apiKeys.create({ name: 'colleague', scope: 'all' });
  const other = await openConsole(deployment.broker.url, `reports?report=${report}`, { key });
  await submit(page, 'Note of what was done', 'long '.repeat(300));
  await shows(page.getByRole('alert'), 'The note is too long');
  await field(page, 'Note of what was done').fill('banned her');
  await submit(other, 'Note of what was done', 'warned her');
  await card(other, 'Open').waitFor();
  await field(page, 'Note of what was done').press('Enter');
  await shows(page.getByRole('status'), 'already been resolved. Your note is added');
  await shows(card(page, 'Reason: abuse'), 'by bob in the group team', 'warned her', 'banned her');

  await follow(page, 'Who resolved it?');
  await shows(page.locator('table'), 'colleague', 'apiKey (setting)');
  await submit(page, 'Key name', 'colleague ');
  await expect.poll(() => page.locator('tbody tr').allTextContents()).toEqual([expect.stringContaining('colleague')]);
});
