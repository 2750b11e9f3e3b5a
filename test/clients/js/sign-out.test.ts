import { expect, onTestFinished, test } from 'vitest';
import { MemoryDatabase, Messenger } from '../../../clients/js/src/messenger/node.js';
import { ALL_KEYS } from '../../../clients/js/src/messenger/records.js';
import { sign } from '../../support/deployment.js';
import { refused } from '../../support/helpers.js';
import { deployBehindProxy } from '../../support/sdk.js';

/** Alice has a connected messenger that has stored one message. */
async function deployAlice(options) {
  const { deployment, network } = await deployBehindProxy();
  const memory = new MemoryDatabase();
  const stored = { url: network.url, user: 'alice', database: async () => memory };
  const alice = await Messenger.open({ ...stored, token: () => sign({ sub: 'alice' }), ...options });
  onTestFinished(() => alice.close());
  await expect.poll(alice.status.snapshot).toMatchObject({ state: 'connected' });
  await deployment.say('bob', 'user:alice', 'secret');
  await expect.poll(alice.conversations.snapshot).toHaveLength(1);
  const devices = async () => (await deployment.admin.users.standing({ user: 'alice' })).devices;
  return { deployment, network, alice, stored, devices, rows: () => memory.scan(ALL_KEYS) };
}

test('on a dead link signOut deletes the data without waiting, and reaches the broker on a new connection', async () => {
  const { network, alice, devices, rows } = await deployAlice();
  network.discard();
  await alice.send({ conversation: 'user:bob', type: 'text', body: { text: 'unsent' } });
  const signingOut = alice.signOut();
  expect(alice.status.snapshot()).toEqual({ state: 'closed' });
  await new Promise(setImmediate);
  expect([await rows(), alice.conversations.snapshot()]).toEqual([[], []]);
  expect(await signingOut).toBe(true);
  expect([await rows(), await devices()]).toMatchObject([[], [{ state: 'signedOut' }]]);
});

test('signOut after a kick leaves the device that took the slot alone', async () => {
  const { deployment, alice, devices, rows } = await deployAlice({ platform: 'mobile' });
  await deployment.online('alice', { device: 'rival', platform: 'mobile' });
  await expect.poll(alice.status.snapshot).toMatchObject({ error: { code: 'kicked' } });
  expect([await alice.signOut(), await rows()]).toEqual([false, []]);
  expect((await devices()).at(-1)).toMatchObject({ device: 'rival', online: true });
});

test('a user is forgotten without a token or a network', async () => {
  const { network, alice, stored, rows } = await deployAlice();
  await alice.close();
  network.goDown();
  await expect(Messenger.forget({ ...stored, user: undefined })).rejects.toThrow('user: must be');
  await Messenger.forget(stored);
  expect(await rows()).toEqual([]);
});

test('a messenger connects as the device that its token is bound to', async () => {
  const { devices } = await deployAlice({ token: () => sign({ sub: 'alice', device: 'kiosk' }) });
  expect(await devices()).toMatchObject([{ device: 'kiosk' }]);
});

test("a client's device is the one that the app names, or else the token's, or else the default", async () => {
  const { client } = await deployBehindProxy();
  const token = await sign({ sub: 'alice', device: 'kiosk' });
  await refused(client('alice', { token, device: 'other' }).connect(), 'unauthorized');
  const [bound, free] = [{ token }, {}].map((options) => client('alice', { ...options, defaultDevice: 'spare' }));
  await Promise.all([bound.connect(), free.connect()]);
  expect([bound.device, free.device]).toEqual(['kiosk', 'spare']);
  expect(() => client('alice', { defaultDevice: '' })).toThrow('defaultDevice: must be');
});
