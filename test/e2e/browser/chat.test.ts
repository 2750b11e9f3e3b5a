import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { expectNoInjection, expectTexts, MARKUP, useBrowser } from '../../support/browser.js';
import { deployDemo } from '../../support/chat-page.js';
import { deploy, sign } from '../../support/deployment.js';
import { range, texts } from '../../support/helpers.js';

const profile = useBrowser();
const DEMO = 'group:demo';

test('two users chat in private, with badges, presence, typing, ticks, replies, reactions, edits and recalls', async () => {
  const { signIn } = await deployDemo(profile, { presenceGraceMs: 0 });
  const [alice, bob] = [await signIn('alice'), await signIn('bob')];
  await alice.chatWith('bob');
  await expectTexts(alice.page.locator('.about'), ['Online']);
  await alice.say('lunch?', 'oops');
  await expectTexts(bob.line('alice').locator('.badge'), ['2 unread']);
  expect(await bob.page.title()).toContain('(2)');
  await alice.ticks(['delivered', 'delivered']);
  await bob.line('alice').click();
  await alice.ticks(['read', 'read']);
  await expectTexts(bob.page.locator('.badge'), []);

  await bob.act('lunch?', 'Reply');
  await bob.field.fill('ye');
  await expectTexts(alice.page.locator('.about'), ['bob is typing…']);
  await bob.say('yes');
  await expectTexts(alice.page.locator('.quote'), ['alice: lunch?']);
  await alice.act('yes', '👍');
  await expectTexts(bob.page.locator('.reactions'), ['👍 1']);
  await alice.page.locator('.reactions button').click();
  await expectTexts(bob.page.locator('.reactions'), []);
  await alice.act('lunch?', 'Edit');
  await expect.poll(() => alice.field.inputValue()).toBe('lunch?');
  await alice.say('lunch at one?');
  await bob.act('oops', 'Reply');
  await bob.search.fill('oops');
  await bob.page.locator('.hit').waitFor();
  await alice.act('oops', 'Recall');
  await expectTexts(bob.page.locator('.strip, .hit'), []);
  await bob.shows(['lunch at one?', 'This message was recalled', 'yes']);
  await bob.page.close();
  await expectTexts(alice.page.locator('.about'), [expect.stringContaining('Last seen')]);
});

test('two tabs of one browser can be two users, in the ready group and room', async () => {
  const browser = await (await deployDemo(profile)).profile();
  const alice = await browser.signIn('alice');
  await alice.say('welcome');
  const bob = await browser.signIn('张三');
  await bob.say('你好');
  for (const user of [alice, bob]) await user.shows(['welcome', '你好']);
  await expectTexts(alice.page.locator('.sender'), ['张三']);
  for (const user of [alice, bob]) await user.line('lobby').click();
  await alice.say('in the room', 'wrong');
  await alice.ticks(['sent', 'sent']);
  await alice.act('wrong', 'Recall');
  await bob.shows(['in the room', 'This message was recalled']);
  await alice.page.reload();
  await expectTexts(alice.page.locator('.sidebar strong'), ['alice']);
  await alice.shows(['in the room', 'This message was recalled']);
});

test('a picture shows, a file is saved whole, and an upload can be cancelled', async () => {
  const { admin, signIn } = await deployDemo(profile, { files: { partBytes: 4096 } });
  const [alice, bob] = [await signIn('alice'), await signIn('bob')];
  const picker = alice.page.locator('input[type=file]');
  const page = Buffer.from(`<script>alert(1)</script>${'x'.repeat(10_000)}`);
  await picker.setInputFiles({ name: 'shot.png', mimeType: 'image/png', buffer: await alice.page.screenshot() });
  await expect.poll(() => bob.page.getByAltText('shot.png').evaluate((image) => image.naturalWidth)).toBe(1100);
  await picker.setInputFiles({ name: 'page.html', mimeType: 'text/html', buffer: page });
  const [download] = await Promise.all([bob.page.waitForEvent('download'), bob.button('page.html 10 kB').click()]);
  expect([download.suggestedFilename(), readFileSync(await download.path()).equals(page)]).toEqual(['page.html', true]);

  const usage = async () => (await admin.files.usage({ as: 'alice' })).usedBytes;
  const before = await usage();
  alice.network.throttleMs = 100;
  await picker.setInputFiles({ name: 'big.bin', mimeType: 'application/zip', buffer: Buffer.alloc(1_000_000) });
  await expect.poll(() => alice.page.getByLabel('Upload').evaluate((bar) => bar.value)).toBeGreaterThan(0);
  await alice.button('Cancel').click();
  await expect.poll(usage).toBe(before);
  await expectTexts(alice.page.locator('.toast, .strip'), []);
});

test('a refused message says why, and can be retried or discarded', async () => {
  const { admin, signIn } = await deployDemo(profile);
  const alice = await signIn('alice');
  await admin.groups.mute({ group: 'demo', user: 'alice' });
  await alice.say('first', 'second');
  await alice.ticks(['failed', 'failed']);
  expect(await alice.page.locator('.failure').first().textContent()).toContain('muted');
  await admin.groups.unmute({ group: 'demo', user: 'alice' });
  await alice.button('Discard').last().click();
  await alice.ticks(['failed']);
  await alice.button('Retry').click();
  await alice.ticks(['sent']);
  expect(texts((await admin.messages.history({ as: 'alice', conversation: DEMO })).messages)).toEqual(['first']);
});

test('markup stays text in every field, no address becomes a link, and odd bodies break nothing', async () => {
  const { deployment, admin, signIn } = await deployDemo(profile);
  const [mallory, bob] = [await signIn(MARKUP), await signIn('bob')];
  const addresses = 'javascript:alert(1) https://example.com/';
  await mallory.say(MARKUP, addresses);
  await bob.act(MARKUP, 'Reply');
  await expectTexts(bob.page.locator('.strip bdi'), [`Replying to ${MARKUP}: ${MARKUP}`]);
  await bob.say('what?');
  await mallory.shows([MARKUP, addresses, 'what?']);
  const { seq } = await deployment.say(MARKUP, DEMO, { html: MARKUP }, { type: MARKUP });
  const { file } = await admin.upload(Buffer.from(`<svg onload="alert(1)"/>`), {
    name: MARKUP,
    mimeType: 'image/svg+xml',
    as: MARKUP,
  });
  await admin.messages.send({
    as: MARKUP,
    conversation: DEMO,
    type: 'image',
    body: { url: 'https://example.com/x', caption: MARKUP },
    attachments: [file],
  });
  await admin.messages.send({ as: MARKUP, conversation: DEMO, type: 'text', body: [null] });
  await admin.messages.react({ as: MARKUP, conversation: DEMO, seq, reaction: MARKUP });
  await admin.groups.update({ group: 'demo', name: MARKUP });
  await admin.system.send({ account: MARKUP, to: ['bob'], type: 'text', body: { text: MARKUP } });
  await admin.typing.set({ as: MARKUP, conversation: DEMO, active: true });

  await bob.shows([MARKUP, addresses, 'what?', `[${MARKUP}]`, MARKUP, '[text]']);
  await expectTexts(bob.page.locator('.about'), [`${MARKUP} is typing…`]);
  await expectTexts(bob.page.locator('h1, .reactions bdi, .file bdi'), [MARKUP, MARKUP, MARKUP]);
  await expectTexts(bob.page.locator('.line .title'), [MARKUP, MARKUP, 'lobby']);
  await bob.search.fill('<b class');
  await expect.poll(() => bob.page.locator('.hit').count()).toBe(3);
  await bob.page.getByRole('button', { name: 'Join the room' }).click();
  await expectTexts(bob.page.locator('.toast span'), ['There is no room of that name. Check the spelling.']);
  for (const { page } of [mallory, bob]) await expectNoInjection(page);
  expect(await bob.page.locator('a, img').count()).toBe(0);
});

test('Enter does not send while an input method composes, and Shift+Enter breaks the line', async () => {
  const alice = await (await deployDemo(profile)).signIn('alice');
  const cdp = await alice.context.newCDPSession(alice.page);
  await alice.field.focus();
  await cdp.send('Input.imeSetComposition', { text: 'ni', selectionStart: 2, selectionEnd: 2 });
  await cdp.send('Input.dispatchKeyEvent', { type: 'rawKeyDown', key: 'Enter', windowsVirtualKeyCode: 13 });
  await cdp.send('Input.insertText', { text: '你' });
  await cdp.send('Input.dispatchKeyEvent', { type: 'rawKeyDown', key: 'Enter', windowsVirtualKeyCode: 229 });
  await alice.field.press('Shift+Enter');
  await alice.field.pressSequentially('ok');
  await alice.field.press('Enter');
  await alice.shows(['你\nok']);
});

test('the chat page works by keyboard alone', async () => {
  const { deployment, signIn } = await deployDemo(profile);
  const alice = await signIn('alice');
  const { keyboard } = alice.page;
  const tabTo = async (text, key = 'Tab') => {
    const isThere = () =>
      alice.page.evaluate(
        (wanted) => document.activeElement.matches('button') && document.activeElement.textContent.includes(wanted),
        text,
      );
    for (let presses = 0; presses < 40 && !(await isThere()); presses++) await keyboard.press(key);
    await keyboard.press('Enter');
  };
  await deployment.say('bob', 'user:alice', 'hello');
  await alice.line('bob').waitFor();
  await tabTo('hello', 'Shift+Tab');
  await alice.shows(['hello']);
  await expect.poll(() => alice.field.evaluate((field) => field === document.activeElement)).toBe(true);
  for (const key of ['Shift+Tab', 'Shift+Tab', 'ArrowUp']) await keyboard.press(key);
  await tabTo('Reply');
  await alice.page.locator('.strip').waitFor();
  await expect.poll(() => alice.field.evaluate((field) => field === document.activeElement)).toBe(true);
  await keyboard.type('hi\n');
  await expectTexts(alice.page.locator('.quote'), ['bob: hello']);
});

test('at phone width the page shows one pane at a time, and it follows the dark colour scheme', async () => {
  const { signIn, deployment } = await deployDemo(profile);
  await signIn('bob');
  const { open } = await profile({ viewport: { width: 360, height: 700 }, colorScheme: 'dark' });
  const page = await open(deployment.broker.demoUrl);
  await page.getByLabel('Pick a name').fill('alice');
  await page.keyboard.press('Enter');
  await page.getByRole('heading', { name: 'Everyone' }).waitFor();
  await deployment.say('bob', DEMO, 'x'.repeat(500));
  const { x, width } = await page.locator('.bubble').boundingBox();
  expect([x + width <= 360, await page.locator('.sidebar').isVisible()]).toEqual([true, false]);
  await page.getByLabel('Back to the list').click();
  await page.locator('.sidebar').waitFor();
  expect(
    await page.evaluate(() => [document.documentElement.scrollWidth, getComputedStyle(document.body).backgroundColor]),
  ).toEqual([360, 'rgb(16, 21, 22)']);
});

test('a timeline of 10,000 keeps few rows in the page, holds its place, and search jumps into it', {
  timeout: 120_000,
}, async () => {
  const { deployment, admin, signIn } = await deployDemo(profile);
  for (let start = 0, after; start < 10_000; start += 1000) {
    const messages = range(start + 1, start + 1000).map((n) => ({
      from: 'bob',
      type: 'text',
      body: { text: n === 4321 ? '周五吃午饭' : `#${n}` },
      sentAt: n,
    }));
    ({ seq: after } = await admin.data.import({ conversation: 'user:bob', user: 'alice', after, messages }));
  }
  const alice = await signIn('alice');
  const isInView = (text) =>
    alice.page
      .locator('.text')
      .evaluateAll(
        (all, wanted) =>
          all.some(
            (it) =>
              it.textContent === wanted &&
              it.getBoundingClientRect().top > 50 &&
              it.getBoundingClientRect().bottom < 670,
          ),
        text,
      );
  await alice.line('bob').click();
  await expect.poll(() => isInView('#10000')).toBe(true);
  const toTop = () => alice.page.locator('.scroller').evaluate((scroller) => scroller.scrollTo(0, 0));
  await expect.poll(() => toTop().then(() => isInView('#1')), { timeout: 90_000 }).toBe(true);
  expect(await alice.page.locator('.row').count()).toBeLessThan(60);

  await alice.search.fill('午饭');
  await alice.page.locator('.hit').click();
  await expect.poll(() => isInView('周五吃午饭')).toBe(true);
  await alice.search.fill('');
  await deployment.say('bob', 'user:alice', 'new');
  await expectTexts(alice.page.locator('.badge'), ['1 unread']);
  expect(await isInView('周五吃午饭')).toBe(true);
  await alice.button('↓ Newest').click();
  await expect.poll(() => isInView('new')).toBe(true);
  await expectTexts(alice.page.locator('.badge'), []);
});

test("without the demo the page asks for a token, and the demo's sign-in needs this run's secret", async () => {
  const [deployment, demo] = [await deploy(), await deploy({ demo: true })];
  const { open } = await profile();
  for (const [url, refusal] of [
    [deployment.broker.url, 'not running a demo'],
    [demo.broker.url, 'link is out of date'],
  ]) {
    const page = await open(`${url}/#demo=guess`);
    await page.getByText('not for production').waitFor();
    await page.getByLabel('Pick a name').fill('alice');
    await page.keyboard.press('Enter');
    await expectTexts(page.getByRole('alert'), [expect.stringContaining(refusal)]);
  }
  const page = await open(deployment.broker.url);
  const enter = (token) =>
    page
      .getByLabel('Token')
      .fill(token)
      .then(() => page.keyboard.press('Enter'));
  await enter('nonsense');
  await expectTexts(page.getByRole('alert'), [expect.stringContaining('not accepted')]);
  await enter(await sign({ sub: 'alice' }, { secret: 'x'.repeat(32) }));
  await page.getByRole('button', { name: 'Sign in again' }).click();
  await enter(await sign({ sub: 'alice' }));
  await deployment.say('bob', 'user:alice', 'hello');
  await expectTexts(page.locator('.preview'), ['hello']);
});
