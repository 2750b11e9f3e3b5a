import { expect, test } from 'vitest';
import { expectTexts, useBrowser } from '../../support/browser.js';
import { deployDemo, PHONE } from '../../support/chat-page.js';

const profile = useBrowser();

/** Replaces the page's `confirm` with one that declines. Returns a function that lists what has been asked. */
async function declineQuestions(page) {
  await page.evaluate(() => {
    window.questions = [];
    window.confirm = (question) => !window.questions.push(question);
  });
  return () => page.evaluate(() => window.questions);
}

/** Lists the visible actions that overlap another message, or reach outside the list. */
const misplacedActions = (page) =>
  page.locator('.actions button:visible').evaluateAll((buttons) =>
    buttons
      .filter((button) => {
        const { left, right, top, bottom } = button.getBoundingClientRect();
        const list = button.closest('.scroller').getBoundingClientRect();
        const covered = [...document.querySelectorAll('.bubble')]
          .filter((bubble) => !bubble.contains(button))
          .map((bubble) => bubble.getBoundingClientRect())
          .filter((box) => left < box.right && right > box.left && top < box.bottom && bottom > box.top);
        return covered.length > 0 || left < list.left || right > list.right;
      })
      .map((button) => button.textContent),
  );

test('on a phone, a tap on a message only selects it, and its actions cover no other', async () => {
  const alice = await (await deployDemo(profile)).signIn('alice', PHONE);
  const { page } = alice;
  await alice.say('A', 'B');
  await alice.ticks(['sent', 'sent']);
  const questions = await declineQuestions(page);
  const tap = async (text, y) => {
    const { width } = await alice.bubble(text).boundingBox();
    await alice.bubble(text).tap({ position: { x: width - 20, y } });
    await alice.bubble(text).getByRole('button', { name: 'Recall' }).waitFor();
    await expect.poll(() => page.locator('.actions:visible').count()).toBe(1);
    expect(await misplacedActions(page)).toEqual([]);
  };
  await tap('B', 2);
  await tap('A', 16);
  await tap('B', 16);
  // The second half of a double tap.
  await alice.button('👍').dispatchEvent('click', { detail: 2 });
  await page.getByRole('heading').tap();
  await expect.poll(() => page.locator('.actions:visible').count()).toBe(0);
  await alice.say('C');
  await alice.ticks(['sent', 'sent', 'sent']);
  await alice.shows(['A', 'B', 'C']);
  expect([await questions(), await page.locator('.reactions').count()]).toEqual([[], 0]);
});

test('with a mouse, the actions show on hover and cover no other message', async () => {
  const alice = await (await deployDemo(profile)).signIn('alice');
  await alice.say('long '.repeat(60), 'short');
  await alice.ticks(['sent', 'sent']);
  for (const text of ['long', 'short']) {
    await alice.bubble(text).hover();
    await alice.bubble(text).getByRole('button', { name: 'Recall' }).hover();
    expect(await misplacedActions(alice.page)).toEqual([]);
  }
});

test('a recall asks first, and leaves the focus on its message', async () => {
  const alice = await (await deployDemo(profile)).signIn('alice');
  await alice.say('wrong', 'right');
  await alice.act('wrong', 'Recall');
  await alice.shows(['This message was recalled', 'right']);
  expect(await alice.page.locator('.bubble:focus .text').allTextContents()).toEqual(['This message was recalled']);

  const questions = await declineQuestions(alice.page);
  await alice.act('right', 'Recall');
  expect(await questions()).toEqual([expect.stringMatching(/for everyone.*right/s)]);
  await alice.say('later');
  await alice.ticks(['sent', 'sent', 'sent']);
  await alice.shows(['This message was recalled', 'right', 'later']);
});

test('Recall is offered only in time, also on a device whose clock is wrong', async () => {
  const demo = await deployDemo(profile, { recallWindowMs: 600_000 });
  const expectOfferEnds = async (name, skewMs) => {
    const browser = await demo.profile();
    await browser.context.clock.install({ time: Date.now() + skewMs });
    const user = await browser.signIn(name);
    const offered = user.bubble(name).locator('.actions button', { hasText: /Edit|Recall/ });
    await user.say(name);
    await expectTexts(offered, ['Edit', 'Recall']);
    // Only the page's clock moves, so a new connection would set it right by the broker's.
    user.network.goDown();
    await browser.context.clock.fastForward(300_000);
    await expectTexts(offered, ['Edit', 'Recall']);
    await browser.context.clock.fastForward(300_000);
    await expectTexts(offered, ['Edit']);
  };
  await Promise.all([expectOfferEnds('slow', -3_600_000), expectOfferEnds('fast', 3_600_000)]);
});

test('the focus stays in the list when the button that has it goes', async () => {
  const { admin, signIn } = await deployDemo(profile);
  const alice = await signIn('alice');
  await alice.say('hello');
  await alice.act('hello', '👍');
  await alice.page.locator('.reactions button').press('Enter');
  await expectTexts(alice.page.locator('.bubble:focus .text'), ['hello']);
  await admin.groups.mute({ group: 'demo', user: 'alice' });
  await alice.say('refused');
  await alice.button('Discard').press('Enter');
  await expect.poll(() => alice.page.locator('.scroller:focus').count()).toBe(1);
});

test("a moderator's recall shows in the message and in its quote", async () => {
  const { admin, signIn } = await deployDemo(profile);
  const alice = await signIn('alice');
  await alice.say('rude');
  await alice.act('rude', 'Reply');
  await alice.say('sorry');
  await alice.ticks(['sent', 'sent']);
  const conversation = 'group:demo';
  const { messages } = await admin.messages.history({ as: 'alice', conversation });
  await admin.messages.takeDown({ conversation, seq: messages[0].seq });
  await alice.shows(['This message was recalled', 'sorry']);
  await expectTexts(alice.page.locator('.quote'), ['alice: This message was recalled']);
});
