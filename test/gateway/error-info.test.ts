import { expect, test } from 'vitest';
import { deploy } from '../support/deployment.js';
import { deployBehindProxy, nextState, say } from '../support/sdk.js';

/** Resolves with the code and the `info` of a call's error, in one object. */
const errorOf = (attempt) => attempt.then(expect.unreachable, ({ code, info }) => ({ code, ...info }));

test('an error has the same info on a socket and over HTTP', async () => {
  const deployment = await deploy({ files: { maxBytes: 5000 } });
  const alice = await deployment.online('alice');
  const text = { type: 'text', body: { text: 'hi' } };
  for (const [method, params, expected] of [
    ['messages.send', { conversation: 'group:nope', ...text }, { code: 'not_found', reason: 'no_group' }],
    ['messages.send', { conversation: 'bob', ...text }, { code: 'invalid', field: 'conversation' }],
    ['messages.send', { conversation: 'user:bob', to: ['bob'], ...text }, { code: 'invalid', field: 'to' }],
    ['messages.history', { conversation: 'user:bob', limt: 1 }, { code: 'invalid', field: 'limt' }],
    [
      'files.create',
      { name: 'a', mimeType: 'text/plain', sizeBytes: 5001 },
      { code: 'too_large', reason: 'file_size', limit: 5000 },
    ],
  ]) {
    expect(await errorOf(alice.call(method, params))).toEqual(expected);
    expect(await errorOf(deployment.admin.call(method, { as: 'alice', ...params }))).toEqual(expected);
  }
});

test('the SDK learns when a mute or a ban ends, and of no end if there is none', async () => {
  const { deployment, client } = await deployBehindProxy();
  const { admin } = deployment;
  const alice = client('alice');
  const inAnHour = expect.closeTo(Date.now() + 3_600_000, -5);
  await admin.groups.create({ group: 'g', members: ['alice'] });
  await alice.connect();
  await admin.groups.muteAll({ group: 'g' });
  expect(await errorOf(say(alice, 'group:g', 'hi'))).toEqual({ code: 'muted', reason: 'everyone_muted' });
  await admin.groups.mute({ group: 'g', user: 'alice', durationMs: 3_600_000 });
  expect(await errorOf(say(alice, 'group:g', 'hi'))).toEqual({ code: 'muted', until: inAnHour });
  const closed = nextState(alice, 'closed');
  await admin.users.ban({ user: 'alice', durationMs: 3_600_000 });
  expect((await closed).error).toMatchObject({ code: 'banned', info: { until: inAnHour } });
});
