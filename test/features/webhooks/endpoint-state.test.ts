import { expect, test } from 'vitest';
import { deployHooks, startReceiver } from '../../support/webhooks.js';

/** Waits for a state, and then asks as often as there are nodes, since the calls go to each in turn. */
async function expectEndpoint({ admin, nodes }, expected) {
  const read = async () => (await admin.webhooks.list()).endpoints[0];
  await expect.poll(read).toMatchObject(expected);
  for (const _ of nodes) expect(await read()).toMatchObject(expected);
}

test("every node gives an endpoint's state, last error and backlog, also after a restart", async () => {
  const { deployment, receiver } = await deployHooks(['message.sent']);
  await expectEndpoint(deployment, { state: 'untried', backlog: 0 });
  receiver.defaultReply = { status: 500 };
  for (const to of ['bob', 'bob', 'carol']) await deployment.say('alice', `user:${to}`, 'hi');
  const lastError = { detail: 'it answered 500', at: expect.any(Number) };
  await expectEndpoint(deployment, { state: 'failing', backlog: 3, lastError, failingSince: expect.any(Number) });
  await deployment.restart();
  await expectEndpoint(deployment, { state: 'failing', backlog: 3 });
  receiver.defaultReply = undefined;
  await expectEndpoint(deployment, { state: 'healthy', backlog: 0, lastAcceptedAt: expect.any(Number) });
});

test('an endpoint that refuses one webhook and accepts the others is not healthy', async () => {
  const { deployment, receiver } = await deployHooks(['message.sent'], { firstRetryMs: 600_000 });
  receiver.script.push({ status: 500 });
  await deployment.say('alice', 'user:bob', 'refused');
  await expectEndpoint(deployment, { state: 'failing' });
  await deployment.say('alice', 'user:carol', 'accepted');
  await expectEndpoint(deployment, { state: 'retrying', backlog: 1, lastError: { detail: 'it answered 500' } });
});

test("failed webhooks say what they are about, and a removed endpoint's are replayed only to another", async () => {
  const { deployment, receiver } = await deployHooks(['message.sent', 'room.created'], { name: 'old', retryForMs: 1 });
  const failed = async () => (await deployment.admin.webhooks.failed()).webhooks;
  receiver.defaultReply = { status: 500 };
  await deployment.say('alice', 'user:bob', 'hi');
  await expect.poll(failed).toHaveLength(1);
  await deployment.admin.rooms.create({ room: 'lobby' });
  await expect
    .poll(failed)
    .toMatchObject([
      { webhookId: receiver.attempts[0].id, about: { from: 'alice', conversation: 'user:bob', seq: '1' } },
      { about: { room: 'lobby' } },
    ]);
  await expectEndpoint(deployment, { state: 'failing', backlog: 0 });
  await deployment.restart({ webhooks: [(await startReceiver({ name: 'new' })).settings] });
  const before = await failed();
  expect(await deployment.admin.webhooks.replay({})).toEqual({ count: 0, skipped: 2 });
  expect(await failed()).toEqual(before);
});
