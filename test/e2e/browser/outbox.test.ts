import { expect, test } from 'vitest';
import { expectTexts, useBrowser } from '../../support/browser.js';
import { deployDemo } from '../../support/chat-page.js';
import { tempDir } from '../../support/deployment.js';
import { texts } from '../../support/helpers.js';

const profile = useBrowser();
const DEMO = 'group:demo';

const history = async (admin, conversation = DEMO) =>
  (await admin.messages.history({ as: 'alice', conversation })).messages;
const strips = ({ page }, expected) =>
  expectTexts(
    page.locator('.strip'),
    expected.map((text) => expect.stringContaining(text)),
  );
const attach = ({ page }, name) =>
  page.locator('input[type=file]').setInputFiles({ name, mimeType: 'text/plain', buffer: Buffer.from('content') });

/** Cuts the network, and reloads the page from the service worker's copy. */
async function reloadOffline({ page, network }) {
  await page.evaluate(() => navigator.serviceWorker.ready.then(() => true));
  network.goDown();
  await page.reload();
}

test('a reply, a recall and a reaction that wait through a restore do not hit the message that has taken their seq', async () => {
  const { deployment, signIn } = await deployDemo(profile);
  const alice = await signIn('alice');
  await alice.chatWith('bob');
  await alice.say('old');
  await alice.ticks(['sent']);
  await reloadOffline(alice);
  await alice.act('old', 'Reply');
  await attach(alice, 'answer.txt');
  await alice.act('old', '👍');
  await alice.act('old', 'Recall');
  await deployment.restart({ data: tempDir() });
  await deployment.say('alice', 'user:bob', 'new');
  alice.network.isDown = false;
  await alice.shows(['new', '[file] answer.txt']);
  await strips(alice, ['restored from a backup', 'restored from a backup']);
  const [{ body, reactions }] = await history(deployment.admin, 'user:bob');
  expect([body, reactions]).toEqual([{ text: 'new' }, undefined]);
  await alice.page.locator('.failure').getByRole('button', { name: 'Retry' }).click();
  await alice.button('answer.txt 7 B').waitFor();
  expect((await history(deployment.admin, 'user:bob'))[1].replyTo).toBeUndefined();
});

test('a file, a recall and a reaction made offline show in every tab, survive a reload, and then go out', async () => {
  const { admin, signIn } = await deployDemo(profile);
  const alice = await signIn('alice');
  await alice.say('one', 'two');
  await alice.ticks(['sent', 'sent']);
  const tab = await alice.tab();
  await tab.line('Everyone').click();
  await reloadOffline(alice);
  await alice.act('one', 'Recall');
  await alice.act('two', '👍');
  await alice.act('two', 'Reply');
  await attach(alice, 'notes.txt');
  const waiting = ['Waiting to recall “one”', 'Waiting to react with 👍 to “two”', 'notes.txt'];
  for (const each of [alice, tab]) await strips(each, waiting);
  await tab.page.close();
  await alice.page.reload();
  await strips(alice, waiting);
  alice.network.isDown = false;
  await strips(alice, []);
  await alice.button('notes.txt 7 B').waitFor();
  const [one, two, file] = await history(admin);
  expect([one.recalled, two.reactions[0].count, file.replyTo]).toEqual([true, 1, two.seq]);
});

test('a queued message that fails in a chat which is not open is announced, and marked in the list', async () => {
  const { admin, signIn } = await deployDemo(profile);
  const alice = await signIn('alice');
  await admin.users.block({ as: 'bob', user: 'alice' });
  await reloadOffline(alice);
  await alice.chatWith('bob');
  await alice.say('hello');
  await alice.line('Everyone').click();
  alice.network.isDown = false;
  await expectTexts(alice.page.locator('.toast'), [expect.stringContaining('Not sent to bob')]);
  await alice.page.reload();
  await alice.line('bob').getByText('Not sent').click();
  await alice.button('Discard').click();
  await expectTexts(alice.line('bob'), []);
});

test('a refused edit goes back into the field, is kept through a reload, and can be saved later', async () => {
  const { admin, signIn } = await deployDemo(profile);
  const alice = await signIn('alice');
  await alice.say('first');
  await alice.act('first', 'Edit');
  await expect.poll(() => alice.field.inputValue()).toBe('first');
  await admin.groups.mute({ group: 'demo', user: 'alice' });
  await alice.say('much better');
  await strips(alice, ['You are muted', 'Editing']);
  await expect.poll(() => alice.field.inputValue()).toBe('much better');
  await alice.page.reload();
  await strips(alice, ['much better']);
  await admin.groups.unmute({ group: 'demo', user: 'alice' });
  await alice.page.locator('.strip').getByRole('button', { name: 'Edit' }).click();
  await expect.poll(() => alice.field.inputValue()).toBe('much better');
  await alice.field.press('Enter');
  await strips(alice, []);
  await expect.poll(async () => texts(await history(admin))).toEqual(['much better']);
});

test('the text of an edit becomes the draft if its message is recalled meanwhile', async () => {
  const { admin, signIn } = await deployDemo(profile);
  const alice = await signIn('alice');
  await alice.say('first');
  await alice.act('first', 'Edit');
  await expect.poll(() => alice.field.inputValue()).toBe('first');
  await alice.field.fill('much better');
  await admin.messages.recall({ as: 'alice', conversation: DEMO, seq: (await history(admin))[0].seq });
  await strips(alice, []);
  await expect.poll(() => alice.page.evaluate(() => JSON.stringify(localStorage))).toContain('much better');
  await alice.page.reload();
  await expect.poll(() => alice.field.inputValue()).toBe('much better');
});

test('the text of an unsaved edit joins the draft when the user opens another chat or reloads', async () => {
  const alice = await (await deployDemo(profile)).signIn('alice');
  const holds = (text) => expect.poll(() => alice.field.inputValue()).toBe(text);
  const typeEdit = async (text) => {
    await alice.act('first', 'Edit');
    await holds('first');
    await alice.field.fill(text);
  };
  await alice.say('first');
  await typeEdit('better');
  await alice.line('lobby').click();
  await holds('');
  await alice.line('Everyone').click();
  await holds('better');
  await typeEdit('best');
  await alice.page.reload();
  await holds('better\nbest');
});

test("a message's actions take account of its changes that wait", async () => {
  const alice = await (await deployDemo(profile)).signIn('alice');
  await alice.say('first');
  await alice.ticks(['sent']);
  alice.network.goDown();
  await alice.act('first', 'Edit');
  await expect.poll(() => alice.field.inputValue()).toBe('first');
  await alice.say('better');
  await strips(alice, ['Waiting to save']);
  await alice.act('first', 'Edit');
  await expect.poll(() => alice.field.inputValue()).toBe('better');
  await alice.field.press('Escape');
  await alice.act('first', 'Recall');
  await strips(alice, ['Waiting to save', 'Waiting to recall']);
  await expectTexts(alice.page.locator('.actions button', { hasText: /Edit|Recall/ }), ['Edit']);
});

test('on a phone, an edit that waited until the user was removed from the group can be read and discarded', async () => {
  const { admin, signIn } = await deployDemo(profile);
  const alice = await signIn('alice', { hasTouch: true });
  await alice.page.setViewportSize({ width: 390, height: 780 });
  await alice.say('first');
  await alice.ticks(['sent']);
  await reloadOffline(alice);
  await alice.act('first', 'Edit');
  await expect.poll(() => alice.field.inputValue()).toBe('first');
  await alice.say('much better');
  await strips(alice, ['Waiting to save the edit “much better”']);
  await admin.groups.remove({ group: 'demo', members: ['alice'] });
  alice.network.isDown = false;
  await alice.field.waitFor({ state: 'detached' });
  await strips(alice, ['Could not save the edit “much better”']);
  await alice.button('Discard').click();
  await strips(alice, []);
});
