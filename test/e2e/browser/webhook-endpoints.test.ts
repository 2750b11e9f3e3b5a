import { expect, test } from 'vitest';
import { button, card, confirm, shows, useConsole } from '../../support/console-page.js';
import { deployHooks, startReceiver } from '../../support/webhooks.js';

const openConsole = useConsole();

test('an endpoint that answers 500 shows as failing, with its error and backlog, until it recovers', async () => {
  const { deployment, receiver } = await deployHooks(['message.sent']);
  receiver.defaultReply = { status: 500 };
  for (const text of ['first', 'second']) await deployment.say('alice', 'user:bob', text);
  const page = await openConsole(deployment.broker.url, 'webhooks');
  await shows(card(page, 'Endpoints'), 'Failing', 'it answered 500', '2 webhooks');
  receiver.defaultReply = undefined;
  await shows(card(page, 'Endpoints'), 'Healthy');
});

test('failed webhooks can be told apart, and replayed after their endpoint is renamed', async () => {
  const { deployment, admin, receiver } = await deployHooks(['message.sent'], { name: 'old', retryForMs: 1 });
  receiver.defaultReply = { status: 500 };
  for (const to of ['bob', 'carol', 'dave']) await deployment.say('alice', `user:${to}`, 'hi');
  await expect.poll(async () => (await admin.webhooks.failed()).webhooks).toHaveLength(3);
  const renamed = await startReceiver({ name: 'new' });
  await deployment.restart({ webhooks: [renamed.settings] });
  const page = await openConsole(deployment.broker.url, 'webhooks');
  await shows(card(page, 'Failed'), 'user:bob', 'user:carol', receiver.attempts[0].id, 'Removed');
  await confirm(page, 'Replay all');
  await shows(page.getByRole('status'), 'Skipped 3 webhooks');
  await button(page.getByRole('row').filter({ hasText: 'user:carol' }), 'Replay to new').click();
  expect((await renamed.nextOfType('message.sent')).conversation).toBe('user:carol');
  await confirm(page, 'Replay all of old to new');
  expect(await renamed.nextMany(2)).toHaveLength(2);
  await shows(card(page, 'Failed'), 'No webhook has been given up');
});
