import { expect, test } from 'vitest';
import { MAX_UNSENT_ENTRIES } from '../../src/core/delivery/backlog.js';
import { unloggedPosition } from '../../src/core/log/entries.js';
import { deployTeam } from '../support/chat.js';
import { deploy } from '../support/deployment.js';
import { range } from '../support/helpers.js';
import { rowsReadBy } from '../support/rows-read.js';

test('under the default limits, 1,100 edits of the second message leave the first in the backlog', async () => {
  const { deployment, alice } = await deployTeam();
  const conversation = 'user:bob';
  await alice.sayAll(conversation, ['one', 'two']);
  await Promise.all(
    range(1, 1100).map((n) => alice.call('messages.edit', { conversation, seq: 2, body: { text: `two ${n}` } })),
  );
  const backlog = await deployment.backlogOf('bob', { device: 'spare' });
  expect(backlog.filter(({ params }) => params.conversation === 'user:alice')).toMatchObject([
    { event: 'message', params: { body: { text: 'one' } } },
    { event: 'message', params: { body: { text: 'two 1100' } } },
    { event: 'update', params: { seq: 1102 } },
  ]);
});

test('catch-up reads a bounded number of replaced updates, and reports what lies before them as a gap', async () => {
  const deployment = await deploy();
  const { store, kinds } = deployment.context;
  const conversation = 'user:bob';
  const { log } = kinds.ref('alice', conversation);
  await deployment.say('alice', conversation, 'one');
  const count = 1.2 * MAX_UNSENT_ENTRIES;
  await store.transact([log.head], (tx, [first]) => {
    const update = () => ({ ...unloggedPosition(), kind: 'update', target: 1, from: 'alice' });
    range(1, count).reduce((head) => log.append(tx, head, update()), first);
  });
  await deployment.admin.messages.edit({ as: 'alice', conversation, seq: 1, body: { text: 'final' } });

  let backlog;
  const rows = await rowsReadBy({ store }, async () => {
    backlog = await deployment.backlogOf('bob');
  });
  expect(backlog.filter(({ params }) => params.conversation === 'user:alice')).toMatchObject([
    { event: 'gap', params: { after: 0 } },
    { event: 'update', params: { seq: count + 2, message: { body: { text: 'final' } } } },
  ]);
  expect(rows).toBeLessThan(2.2 * MAX_UNSENT_ENTRIES);
});
