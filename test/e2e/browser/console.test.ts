import { expect, test } from 'vitest';
import { startServer } from '../../support/api.js';
import { MARKUP } from '../../support/browser.js';
import { button, card, confirm, field, follow, shows, submit, useConsole } from '../../support/console-page.js';
import { deploy } from '../../support/deployment.js';
import { deployPush, PHONE } from '../../support/push.js';
import { deployHooks } from '../../support/webhooks.js';

const openConsole = useConsole();

test('a wrong API key shows an error, a read key can only look, and a key ends with its sign-out or revocation', async () => {
  const { admin, broker } = await deploy();
  const { key } = await admin.apiKeys.create({ name: 'viewer', scope: 'read' });
  const page = await openConsole(broker.url, 'users?user=bob', { key: MARKUP });
  await shows(page.getByRole('alert'), 'does not know this API key');
  await submit(page, 'API key', key);
  await confirm(page, 'Ban');
  await shows(page.getByRole('alert'), 'Not allowed', 'read');
  expect(await admin.users.standing({ user: 'bob' })).toEqual({ devices: [] });

  await page.reload();
  await button(page, 'Sign out').click();
  expect(await page.evaluate(() => sessionStorage.length + localStorage.length)).toBe(0);
  await submit(page, 'API key', key);
  await card(page, 'Devices').waitFor();
  await admin.apiKeys.revoke({ name: 'viewer' });
  await follow(page, 'Nodes');
  await shows(page.getByRole('alert'), 'no longer works');
});

test("the figures show at phone width behind a proxy's prefix, and the charts follow the scheme", async () => {
  const deployment = await deploy();
  await deployment.allOnline('alice', 'bob');
  const proxy = await startServer(async (response, { path, headers: { authorization = '' }, body }) => {
    if (!path.startsWith('/chat/')) return response.writeHead(404).end();
    const init = body.length > 0 ? { method: 'POST', body, headers: { authorization } } : {};
    const answer = await fetch(deployment.broker.url + path.slice('/chat'.length), init).catch(() => Response.error());
    response.setHeader('content-type', answer.headers.get('content-type') ?? '').end(await answer.text());
  });
  const page = await openConsole(`${proxy.url}/chat`, '', { viewport: { width: 390, height: 800 } });
  await shows(page.locator('.figures'), 'Connections2');
  await expect.poll(() => page.locator('canvas').count()).toBe(6);
  const colour = () => page.locator('.u-marker').nth(1).getAttribute('style');
  const light = await colour();
  await page.emulateMedia({ colorScheme: 'dark' });
  await expect.poll(colour).not.toBe(light);
  for (const [view, text] of [
    ['Daily', 'Active users today2'],
    ['Nodes', 'Ready'],
  ]) {
    await button(page, 'Menu').click();
    await follow(page, view);
    await shows(page.locator('main'), text);
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(390);
  }
});

test('a user is banned, kicked while banned, and let back', async () => {
  const deployment = await deploy();
  await deployment.online(MARKUP, { ...PHONE, device: MARKUP });
  const page = await openConsole(deployment.broker.url, 'users');
  await submit(page, 'User id', MARKUP);
  await shows(card(page, 'Devices'), MARKUP, 'Online', 'No token');
  await button(page, 'Ban').click();
  await shows(page.getByRole('dialog'), MARKUP);
  await page.keyboard.press('Escape');
  await field(page, 'Length of a ban').selectOption('none');
  await confirm(page, 'Ban');
  await shows(page.locator('main'), 'Banned until it is lifted', 'Offline');
  await confirm(page, 'Kick');
  await shows(card(page, 'Devices'), 'Signed out');
  await button(page, 'Lift the ban').click();
  await shows(page.getByRole('status'), 'lifted');
  expect((await deployment.admin.users.standing({ user: MARKUP })).bannedUntil).toBeUndefined();
});

test('groups and rooms are paged, opened, moderated and ended', async () => {
  const deployment = await deploy();
  const { admin } = deployment;
  await Promise.all(Array.from({ length: 25 }, (_, i) => admin.groups.create({ group: `0${i}` })));
  await admin.groups.create({ group: MARKUP, name: MARKUP, members: [MARKUP] });
  await admin.channels.create({ group: MARKUP, channel: MARKUP, name: MARKUP });
  await admin.rooms.create({ room: MARKUP });
  await (await deployment.online(MARKUP)).call('rooms.join', { room: MARKUP });
  const page = await openConsole(deployment.broker.url, 'groups');
  await button(page, 'Next').click();
  await shows(card(page, 'All groups'), MARKUP, 'Page 2');
  await follow(page, 'Open');
  await shows(card(page, 'Channels'), MARKUP);
  await confirm(page, 'Remove');
  await shows(card(page, 'Members'), 'Nobody');
  await confirm(page, 'Dissolve');
  await card(page, 'All groups').waitFor();
  await submit(page, 'Group id', MARKUP);
  await shows(page.getByRole('alert'), 'There is no group with this id');

  await follow(page, 'Rooms');
  await shows(card(page, 'All rooms'), MARKUP);
  await follow(page, 'Open');
  await confirm(page, 'Mute all');
  await shows(card(page, MARKUP), 'Everyone is muted');
  await confirm(page, 'Ban', card(page, 'Members'));
  await shows(card(page, 'Members'), 'Nobody');
  await confirm(page, 'Destroy');
  await shows(card(page, 'All rooms'), 'There are none');
});

test('a missing push is explained, from the user down to the message', async () => {
  const { deployment, vendor, waitForPush } = await deployPush({ push: { graceMs: 0 } });
  vendor.script.push({ status: 400, body: MARKUP });
  await waitForPush(deployment.say(MARKUP, 'user:bob', `https://example.com ${MARKUP}`), 'failed', `user:${MARKUP}`);
  const page = await openConsole(deployment.broker.url, 'push');
  await submit(page, 'User id', 'bob');
  await shows(page.locator('table'), `the chat with ${MARKUP}`);
  await follow(page, 'Choose');
  await shows(card(page, `Choose a message in the chat with ${MARKUP}`), `https://example.com ${MARKUP}`);
  expect(await page.locator('a:not([href^="#/"])').count()).toBe(0);
  await follow(page, 'Explain');
  await shows(page.locator('table'), 'phone', 'refused the push for good', '400');
});

test('a system message and a campaign ask first, and go once despite double clicks', async () => {
  const deployment = await deploy();
  const { admin } = deployment;
  await admin.labels.assign({ users: ['alice', 'bob'], addTags: ['beta'] });
  const page = await openConsole(deployment.broker.url, 'compose');
  const send = async (reach) => {
    for (const label of ['From account', 'Push title', 'Text']) await field(page, label).fill(MARKUP);
    await button(page, 'Send').dblclick();
    await shows(page.getByRole('dialog'), reach);
    await button(page.getByRole('dialog'), 'Send').dblclick();
  };
  await field(page, 'User ids').fill(`alice\n${MARKUP}\nalice`);
  await send('to 2 users');
  await shows(page.getByRole('status'), 'Sent to 2 users');

  await field(page, 'Send to').selectOption('json');
  await field(page, 'Expression').fill(MARKUP);
  await button(page, 'Count').click();
  await shows(page.getByRole('alert'), 'not JSON');
  await field(page, 'Expression').fill('{"users": ["bob"]}');
  await button(page, 'Count').click();
  await shows(page.locator('output'), '1 user with');
  await field(page, 'Send to').selectOption('filter');
  await field(page, 'Tags').fill(`beta, ${MARKUP}`);
  await field(page, 'Set').fill(MARKUP);
  await send('to 2 users with 0 devices');
  await shows(page.locator('.funnel'), 'Targeted2');
  expect((await admin.campaigns.list()).campaigns).toHaveLength(1);
  const { messages } = await admin.messages.history({ as: 'alice', conversation: `system:${MARKUP}` });
  expect(messages.map(({ body }) => body.text)).toEqual([MARKUP, MARKUP]);
  await confirm(page, 'Withdraw where undelivered');
  await page.getByRole('status').waitFor();
  await follow(page, 'Campaigns');
  await shows(page.locator('table'), MARKUP, '0 of 2');
});

test('a failed webhook is replayed, and another discarded', async () => {
  const { deployment, admin, receiver } = await deployHooks(['message.sent'], { retryForMs: 1 });
  receiver.defaultReply = { status: 500 };
  for (const text of ['first', 'second']) await deployment.say('alice', 'user:bob', text);
  await expect.poll(async () => (await admin.webhooks.failed()).webhooks).toHaveLength(2);
  receiver.defaultReply = undefined;
  const page = await openConsole(deployment.broker.url, 'webhooks');
  await shows(card(page, 'Failed'), 'it answered 500');
  await button(page, 'Replay').first().click();
  expect((await receiver.nextOfType('message.sent')).body.text).toBe('first');
  await expect.poll(() => button(page, 'Discard').count()).toBe(1);
  await confirm(page, 'Discard');
  await shows(card(page, 'Failed'), 'No webhook has been given up');
});

test('a reported message is recalled and resolved, and words are added, tried and removed', async () => {
  const deployment = await deploy();
  const { seq } = await deployment.say(MARKUP, 'user:bob', MARKUP);
  await deployment.admin.messages.report({
    as: 'bob',
    conversation: `user:${MARKUP}`,
    seq,
    reason: MARKUP,
    comment: MARKUP,
  });
  const page = await openConsole(deployment.broker.url, 'reports');
  await shows(page.locator('table'), MARKUP);
  await follow(page, 'Review');
  await confirm(page, 'Recall');
  await shows(page.getByText('since it was reported'), 'recalled');
  await shows(page.locator('blockquote').first(), MARKUP);
  await submit(page, 'Note of what was done', MARKUP);
  await shows(card(page, 'Open'), 'no open reports');
  await follow(page, 'Show resolved');
  await follow(page, 'Review');
  await shows(page.getByText('Resolved on'), MARKUP);

  await follow(page, 'Word list');
  await field(page, 'Words or phrases, one a line').fill(MARKUP);
  await field(page, 'Action').selectOption('block');
  await button(page, 'Add').click();
  await shows(card(page, 'Listed'), MARKUP);
  await field(page, 'Message').fill(`see ${MARKUP}`);
  await button(page, 'Check').click();
  await shows(page.locator('output'), `blocked. It has: ${MARKUP}`);
  await confirm(page, 'Remove');
  await shows(card(page, 'Listed'), 'empty');

  await follow(page, 'Audit log');
  await shows(page.locator('table'), 'messages.takeDown', 'reports.resolve', 'words.remove', MARKUP);
});
