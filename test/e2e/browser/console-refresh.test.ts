import { expect, test } from 'vitest';
import { deployLobby } from '../../support/chat.js';
import { button, card, confirm, field, follow, shows, useConsole } from '../../support/console-page.js';
import { deploy } from '../../support/deployment.js';

const openConsole = useConsole();

test("a room's members follow who joins", async () => {
  const { deployment, carol } = await deployLobby();
  const page = await openConsole(deployment.broker.url, 'rooms?room=lobby');
  await shows(card(page, 'Members'), 'bob');
  await carol.call('rooms.join', { room: 'lobby' });
  await shows(page.locator('main'), 'carol', '3 users in it');
});

test('the verdict on a text follows the word list', async () => {
  const page = await openConsole((await deploy()).broker.url, 'words');
  await field(page, 'Message').fill('buy turnips');
  await button(page, 'Check').click();
  await shows(page.locator('output'), 'as it is');
  await field(page, 'Words or phrases, one a line').fill('turnips');
  await button(page, 'Add').click();
  await shows(page.locator('output'), 'buy *******');
  await confirm(page, 'Remove');
  await shows(page.locator('output'), 'as it is');
});

test('a draft outlasts another view and a reload, but not its sending or a sign-out', async () => {
  const page = await openConsole((await deploy()).broker.url, 'compose');
  await field(page, 'Send to').selectOption('everyone');
  await field(page, 'From account').fill('news');
  await field(page, 'Text').fill('half a thought');
  await follow(page, 'Users');
  await field(page, 'User id').waitFor();
  await page.reload();
  await follow(page, 'Compose');
  expect(await field(page, 'Text').inputValue()).toBe('half a thought');
  expect(await field(page, 'Send to').inputValue()).toBe('everyone');
  await confirm(page, 'Send');
  await page.locator('.funnel').waitFor();
  await follow(page, 'Compose');
  expect(await field(page, 'Text').inputValue()).toBe('');
  await field(page, 'Text').fill('private');
  await button(page, 'Sign out').click();
  expect(await page.evaluate(() => sessionStorage.length)).toBe(0);
});
