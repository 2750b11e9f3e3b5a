import { expect, test } from 'vitest';
import { userStates } from '../../../src/core/conversations/tables.js';
import { deploy } from '../../support/deployment.js';
import { allPages, pluck, range, refused, seqs } from '../../support/helpers.js';
import { bytesReadBy } from '../../support/rows-read.js';

const BODY_BYTES = 100_000;
const LARGE = 'x'.repeat(BODY_BYTES);
const as = 'bob';

test('deleting large messages reads none of their bodies, and nor does a later list or history', async () => {
  const deployment = await deploy({}, 1);
  const { admin, context } = deployment;
  const conversation = 'group:team';
  await admin.groups.create({ group: 'team', members: ['alice', 'bob', 'carol'] });
  const send = async (text, extra) => (await deployment.say('alice', conversation, text, extra)).seq;
  const [cleared, first] = [await send(LARGE), await send('first')];
  const kinds = [
    {},
    { mentions: ['bob'] },
    { to: ['bob'] },
    { delivery: 'stored' },
    { extensions: { a: 'b'.repeat(3000) } },
  ];
  const large = await Promise.all(kinds.map((extra) => send(LARGE, extra)));
  const second = await send('second');
  large.push(...(await Promise.all(kinds.map((extra) => send(LARGE, extra)))));
  await admin.messages.edit({ as: 'alice', conversation, seq: large[0], body: { text: `${LARGE}!` } });

  const bytes = await bytesReadBy(context, async () => {
    await admin.messages.delete({ as, conversation, seqs: large, through: cleared });
    const { conversations } = await admin.conversations.list({ as });
    expect(conversations).toMatchObject([{ unread: 2, mentions: 0, lastMessage: { seq: second } }]);
    for (const page of [{}, { after: 0 }])
      expect(seqs((await admin.messages.history({ as, conversation, ...page })).messages)).toEqual([first, second]);
  });
  expect(bytes).toBeLessThan(BODY_BYTES);
  const hidden = await send(LARGE, { to: ['carol'] });
  await refused(admin.messages.delete({ as, conversation, seqs: [hidden] }), 'not_found');
});

test('a list reads only the drafts and the large messages of the page', async () => {
  const deployment = await deploy({}, 1);
  const { admin, context } = deployment;
  const draft = '字'.repeat(8192);
  for (const i of range(1, 12)) {
    await admin.groups.create({ group: `g${i}`, members: [as] });
    await deployment.say(as, `group:g${i}`, LARGE);
    for (const conversation of [`group:g${i}`, `user:u${i}`])
      await admin.conversations.update({ as, conversation, draft });
  }
  const phone = await deployment.login(as);
  await phone.backlog();
  const list = (page) => phone.call('conversations.list', page);
  expect(await bytesReadBy(context, () => list({ limit: 1 }))).toBeLessThan(2.5 * BODY_BYTES);
  expect(pluck(await allPages(list, 'conversations', 10), 'draft')).toEqual(Array(24).fill(draft));
});

test('a draft that the first release stored is shown until it is replaced or removed', async () => {
  const { admin, context } = await deploy({}, 1);
  const target = { as, conversation: 'user:alice' };
  for (const draft of ['new', '']) {
    await context.store.write((tx) => tx.put(userStates.at(as, 'user:alice'), { draft: 'old', touchedAt: 1 }));
    await admin.conversations.update({ ...target, pinned: true });
    expect((await admin.conversations.get(target)).draft).toBe('old');
    await admin.conversations.update({ ...target, draft });
    expect((await admin.conversations.get(target)).draft).toBe(draft || undefined);
  }
});
