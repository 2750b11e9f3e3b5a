import { expect, test } from 'vitest';
import { expectTexts, useBrowser } from '../../support/browser.js';
import { deployDemo, PHONE } from '../../support/chat-page.js';
import { range } from '../../support/helpers.js';

const profile = useBrowser();
const DEMO = 'group:demo';

const attachScreenshot = async ({ page }) =>
  page
    .locator('input[type=file]')
    .setInputFiles({ name: 'shot.png', mimeType: 'image/png', buffer: await page.screenshot() });

test('a quote shows a stored message that is far above, until that is recalled', async () => {
  const { deployment, admin, signIn } = await deployDemo(profile);
  const alice = await signIn('alice');
  const { seq } = await deployment.say('alice', DEMO, 'the question');
  await Promise.all(range(1, 60).map((n) => deployment.say('alice', DEMO, `#${n}`)));
  await deployment.say('alice', DEMO, 'the answer', { replyTo: seq });
  await alice.bubble('the answer').waitFor();
  await alice.page.reload();
  await expectTexts(alice.page.locator('.quote'), ['alice: the question']);
  await admin.messages.recall({ as: 'alice', conversation: DEMO, seq });
  await expectTexts(alice.page.locator('.quote'), ['alice: This message was recalled']);
});

test('a picture opens in a larger view, which can save it and closes when it is recalled', async () => {
  const { admin, signIn } = await deployDemo(profile);
  const alice = await signIn('alice');
  const { page } = alice;
  const [small, viewer] = [page.locator('.picture'), page.getByRole('dialog')];
  await attachScreenshot(alice);
  await alice.ticks(['sent']);
  await small.click();
  const heightOf = async (locator) => (await locator.locator('img').boundingBox()).height;
  await expect.poll(async () => (await heightOf(viewer)) / (await heightOf(small))).toBeGreaterThan(2);
  const [download] = await Promise.all([page.waitForEvent('download'), alice.button('Save').click()]);
  expect(download.suggestedFilename()).toBe('shot.png');
  await page.keyboard.press('Escape');
  await viewer.waitFor({ state: 'detached' });
  await page.locator('.picture:focus').press('Enter');
  await viewer.waitFor();
  const { lastMessage } = await admin.conversations.get({ as: 'alice', conversation: DEMO });
  await admin.messages.recall({ as: 'alice', conversation: DEMO, seq: lastMessage.seq });
  await viewer.waitFor({ state: 'detached' });
  await page.locator('.timeline :focus').waitFor();
});

test('sent, delivered and read differ in more than colour', async () => {
  const { signIn } = await deployDemo(profile);
  const alice = await signIn('alice');
  await alice.chatWith('bob');
  await alice.say('hello');
  const marks = new Set();
  const noteMark = async (status) => {
    await alice.ticks([status]);
    marks.add(await alice.page.locator('.ticks').textContent());
  };
  await noteMark('sent');
  const bob = await signIn('bob');
  await noteMark('delivered');
  await bob.line('alice').click();
  await noteMark('read');
  expect(marks.size).toBe(3);
});

test('every control is at least 44 px wide and high on a phone', async () => {
  const { admin, profile: newPhone } = await deployDemo(profile);
  const phone = await newPhone(PHONE);
  const expectLargeControls = async (page) => {
    const sizes = await page
      .locator(':is(button, a, input, select, textarea, summary, .bubble):visible')
      .evaluateAll((all) => all.map((it) => [it.outerHTML.slice(0, 80), Math.min(it.offsetWidth, it.offsetHeight)]));
    expect(sizes).not.toEqual([]);
    expect(sizes.filter(([, size]) => size < 44)).toEqual([]);
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(PHONE.viewport.width);
  };
  const signInPage = await phone.open(phone.url);
  await signInPage.getByLabel('Token').waitFor();
  await expectLargeControls(signInPage);

  const alice = await phone.signIn('alice');
  const { page } = alice;
  const measureWith = async (selector) => {
    await page.locator(selector).first().waitFor();
    await expectLargeControls(page);
  };
  await attachScreenshot(alice);
  await page.locator('input[type=file]').setInputFiles({ name: 'a', mimeType: 'text/plain', buffer: Buffer.from('a') });
  await alice.ticks(['sent', 'sent']);
  await page.locator('.picture').tap();
  await measureWith('dialog');
  await alice.button('Close').tap();
  await alice.say('hello');
  await alice.act('hello', '👍');
  await measureWith('.reactions');
  await alice.act('hello', 'Reply');
  await measureWith('.strip');
  await admin.groups.mute({ group: 'demo', user: 'alice' });
  await alice.say('refused');
  await measureWith('.failure');
  await alice.bubble('hello').locator('.text').tap();
  await measureWith('.actions:visible');

  await page.getByLabel('Back to the list').tap();
  await measureWith('.line');
  await alice.search.fill('hello');
  await measureWith('.hit');
  await alice.search.fill('');
  await alice.line('lobby').tap();
  await measureWith('.pane h1:has-text("lobby")');
  await admin.users.ban({ user: 'alice' });
  await measureWith('.banner button');
});
