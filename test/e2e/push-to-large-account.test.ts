import { expect, test } from 'vitest';
import { chunksOf } from '../../src/lib/chunks.js';
import { deployWithHeapLimit } from '../support/heap-limit.js';
import { pluck, range } from '../support/helpers.js';
import { PHONE } from '../support/push.js';
import { startWebhook } from '../support/vendors/webhook.js';

test("100 pushes to an account with 20,000 conversations fit a small heap, and another user's goes first", async () => {
  const vendor = await startWebhook();
  const { admin, online, expectHealthy } = await deployWithHeapLimit({
    push: { graceMs: 0, providers: { main: vendor.settings } },
  });
  const [bob, carol] = await Promise.all([online('bob', PHONE), online('carol', PHONE)]);
  for (const chunk of chunksOf(range(1, 20_000)))
    await Promise.all(chunk.map((n) => bob.say(`user:u${n}`, 'hi', { push: false })));
  for (const phone of [bob, carol]) {
    await phone.call('push.register', { provider: 'main', token: `token-${phone === bob}` });
    await phone.close();
  }
  const say = (as, conversation) => admin.messages.send({ as, conversation, type: 'text', body: { text: 'hi' } });
  await Promise.all(range(1, 100).map((n) => say(`u${n}`, 'user:bob')));
  await say('alice', 'user:carol');

  await expect.poll(() => vendor.accepted.length).toBe(101);
  expect(pluck(vendor.accepted, 'user').indexOf('carol')).toBeLessThan(100);
  expect(Math.max(...pluck(vendor.accepted, 'badge'))).toBe(100);
  await expectHealthy();
});
