import { expect, test } from 'vitest';
import { confirm, shows, useConsole } from '../../support/console-page.js';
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
