import { expect, test } from 'vitest';
import { button, card, confirm, field, shows, submit, useConsole } from '../../support/console-page.js';
import { deploy } from '../../support/deployment.js';
import { range } from '../../support/helpers.js';

const openConsole = useConsole();

test('Compose splits and trims its ids, and names those that have never been seen', async () => {
  const deployment = await deploy();
  const devices = await deployment.allOnline('u00', 'u03', 'Doe, Jo');
  const page = await openConsole(deployment.broker.url, 'compose');
  await field(page, 'User ids').fill('u00, u03 ,\n "Doe, Jo", U00\tu00');
  await field(page, 'From account').fill(' news ');
  await field(page, 'Text').fill('hello');
  await button(page, 'Send').click();
  await shows(page.getByRole('dialog'), 'to 4 users, now? “U00” has never been seen');
  await button(page.getByRole('dialog'), 'Send').click();
  await shows(page.getByRole('status'), 'Sent to 4 users. “U00” has never been seen');
  for (const device of devices) expect(await device.next('message')).toMatchObject({ conversation: 'system:news' });
});

test('the ids in a JSON audience are trimmed and checked, however many and however deep', async () => {
  const deployment = await deploy();
  const [alice] = await deployment.allOnline('alice', 'bob');
  const page = await openConsole(deployment.broker.url, 'compose');
  await field(page, 'Send to').selectOption('json');
  const audience = { or: [{ users: ['alice '] }], not: { users: ['Bob', ...range(1, 1200).map(String)] } };
  await field(page, 'Expression').fill(JSON.stringify(audience));
  for (const label of ['From account', 'Text']) await field(page, label).fill('news');
  await button(page, 'Send').click();
  await shows(page.getByRole('dialog'), 'to 1 user with', '“Bob”', '1,196 more have never been seen');
  await button(page.getByRole('dialog'), 'Send').click();
  expect(await alice.next('message')).toMatchObject({ conversation: 'system:news' });
});

test('a pasted space does not save a user from a ban, and an id that matches nobody is called so', async () => {
  const deployment = await deploy();
  await deployment.online('alice');
  const page = await openConsole(deployment.broker.url, 'users');
  await submit(page, 'User id', '  ');
  await shows(page.getByRole('alert'), 'Fill in “User id”');
  await submit(page, 'User id', 'alice ');
  await shows(card(page, 'Devices'), 'Online');
  await confirm(page, 'Ban');
  await shows(card(page, 'Devices'), 'Offline');
  expect(await page.getByText('never been seen').count()).toBe(0);

  await submit(page, 'User id', 'Alice');
  await shows(page.locator('.warning'), '“Alice” has never been seen');
  await confirm(page, 'Ban');
  await shows(page.getByRole('status'), '“Alice” has never been seen');
});
