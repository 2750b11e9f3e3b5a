import { expect, test } from 'vitest';
import { expectTexts, useBrowser } from '../../support/browser.js';
import { LOBBY } from '../../support/chat.js';
import { deployDemo } from '../../support/chat-page.js';

const profile = useBrowser();

test('a user is told of being removed from a group and of its end, and can write again once added back', async () => {
  const { admin, signIn } = await deployDemo(profile);
  const alice = await signIn('alice');
  const notice = alice.page.locator('.absence p');
  await admin.groups.remove({ group: 'demo', members: ['alice'] });
  await expectTexts(notice, ['You were removed from “Everyone”.']);
  expect([await alice.page.locator('h1').textContent(), await alice.field.count()]).toEqual(['Everyone', 0]);
  await alice.page.reload();
  await expectTexts(notice, ['You are not in this group.']);
  await admin.groups.add({ group: 'demo', members: ['alice'] });
  await alice.say('back');
  await alice.ticks(['sent']);

  await alice.line('lobby').click();
  await admin.groups.dissolve({ group: 'demo' });
  await expectTexts(alice.page.locator('.toast span'), ['“Everyone” has ended.']);
  await admin.rooms.ban({ room: 'lobby', user: 'alice' });
  await expectTexts(notice, ['You were banned from “lobby”.']);
});

test('Back after leaving a room shows that the user is not in it, and offers to join', async () => {
  const { deployment, signIn } = await deployDemo(profile);
  const alice = await signIn('alice');
  await deployment.say('bob', LOBBY, 'hello');
  await alice.line('lobby').click();
  await alice.button('Leave').click();
  await alice.page.locator('.nothing').waitFor();
  await alice.page.goBack();
  await expectTexts(alice.page.locator('.absence p'), ['You are not in this room.']);
  for (const control of [alice.field, alice.button('Leave'), alice.line('lobby')])
    expect(await control.count()).toBe(0);
  await alice.button('Join').click();
  await alice.shows(['hello']);
});
