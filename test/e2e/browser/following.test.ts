import { expect, test } from 'vitest';
import { expectTexts, useBrowser } from '../../support/browser.js';
import { deployDemo } from '../../support/chat-page.js';
import { range } from '../../support/helpers.js';

const profile = useBrowser();
const DEMO = 'group:demo';

async function expectInView(alice, text) {
  const bottomOf = (locator) => locator.evaluate((element) => element.getBoundingClientRect().bottom);
  await expect.poll(() => bottomOf(alice.bubble(text))).toBeLessThan(await bottomOf(alice.page.locator('.scroller')));
}

/** Signs alice in to a group in which bob has said `count` messages, and has then answered the last but one. */
async function chatOfLength(count) {
  const { deployment, admin, signIn } = await deployDemo(profile);
  const alice = await signIn('alice');
  await admin.groups.add({ group: 'demo', members: ['bob'] });
  const sent = [];
  for (const n of range(1, count)) sent.push(await deployment.say('bob', DEMO, `number ${n}.`));
  await deployment.say('bob', DEMO, 'answer', { replyTo: sent.at(-2).seq });
  await alice.bubble('answer').waitFor();
  const expectFollowing = async (text) => {
    const { seq } = await deployment.say('bob', DEMO, text);
    await expect
      .poll(async () => (await admin.conversations.get({ as: 'alice', conversation: DEMO })).readSeq)
      .toBe(seq);
    await expectInView(alice, text);
    await expectTexts(alice.page.locator('.to-end, .badge'), []);
  };
  return { alice, deployment, expectFollowing };
}

test.each([
  ['fits the screen', 3],
  ['is scrolled to its end', 30],
])('a chat that %s still follows new messages after a jump to a quote or a search hit', async (_, count) => {
  const { alice, expectFollowing } = await chatOfLength(count);
  const marked = alice.page.locator('[data-marked=true] .text');
  await alice.page.locator('.quote').click();
  await expectTexts(marked, [`number ${count - 1}.`]);
  await expectFollowing('after the quote');
  await alice.search.fill(`number ${count}.`);
  await alice.page.locator('.hit').click();
  await expectTexts(marked, [`number ${count}.`]);
  await alice.search.fill('');
  await expectFollowing('after the hit');
});

test('the timeline follows after a long draft is deleted, and once a larger window shows its end', async () => {
  const { alice, deployment, expectFollowing } = await chatOfLength(25);
  await alice.field.fill('line\n'.repeat(8));
  await expectFollowing('under the draft');
  await alice.field.fill('');
  await expectFollowing('after the draft');

  await alice.page.locator('.scroller').hover();
  await alice.page.mouse.wheel(0, -5000);
  await alice.button('↓ Newest').waitFor();
  await deployment.say('bob', DEMO, 'unseen');
  await expectTexts(alice.page.locator('.badge'), ['1 unread']);
  await alice.page.setViewportSize({ width: 1100, height: 1800 });
  await expectFollowing('in the larger window');
});

test('a message that arrives during a jump near the end is scrolled into view', async () => {
  const { alice, deployment } = await chatOfLength(30);
  const { page } = alice;
  // The timer that ends a jump is held back, so that the message is sure to arrive first.
  await page.evaluate(() => {
    const start = window.setTimeout;
    window.setTimeout = (callback, ms) =>
      ms === 200 ? Object.assign(window, { endJump: callback }) && 0 : start(callback, ms);
  });
  await page.locator('.quote').click();
  await page.waitForFunction(() => window.endJump);
  // The virtual list keeps scrolling to its target for 150 ms, and gives no sign when it stops.
  await page.waitForTimeout(300);
  await deployment.say('bob', DEMO, 'meanwhile');
  await alice.bubble('meanwhile').waitFor();
  await page.evaluate(() => new Promise((resolve) => requestAnimationFrame(() => requestAnimationFrame(resolve))));
  await page.evaluate(() => window.endJump());
  await expectInView(alice, 'meanwhile');
});
