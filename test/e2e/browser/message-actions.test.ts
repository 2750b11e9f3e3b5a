import { expect, test } from 'vitest';
import { useBrowser } from '../../support/browser.js';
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
