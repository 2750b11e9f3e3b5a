import { expect, test } from 'vitest';
import { expectTexts, useBrowser } from '../../support/browser.js';
import { deployDemo } from '../../support/chat-page.js';
import { range } from '../../support/helpers.js';

const profile = useBrowser();

test('search says when it has more hits, shows the matched word, and opens the best match on Enter', async () => {
  const { deployment, signIn } = await deployDemo(profile);
  const alice = await signIn('alice');
  const { page, search } = alice;
  await Promise.all(range(1, 51).map((n) => deployment.say('bob', 'user:alice', `note ${n}`)));
  await deployment.say('carol', 'user:alice', `${'many words '.repeat(40)}Café ${'and more '.repeat(40)}`);
  await expectTexts(page.locator('.badge'), ['1 unread', '51 unread']);

  await search.fill('note');
  await expectTexts(page.locator('.lines h2'), ['The newest 50 messages that match']);
  await alice.button('Show more').click();
  await expect.poll(() => page.locator('.hit').count()).toBe(51);
  expect(await alice.button('Show more').count()).toBe(0);

  await search.fill('cafe');
  await expectTexts(page.locator('.hit mark'), ['Café']);
  const [mark, hit] = [await page.locator('.hit mark').boundingBox(), await page.locator('.hit').boundingBox()];
  expect(mark.x + mark.width).toBeLessThan(hit.x + hit.width);

  for (const [query, title] of Object.entries({ cafe: 'carol', every: 'Everyone', dave: 'dave' })) {
    await search.fill(query);
    await search.press('Enter');
    await expectTexts(page.locator('h1'), [title]);
  }
});

test('a name that has not been seen is pointed out, looks the same as a hidden user, and can be written to', async () => {
  const { deployment, signIn } = await deployDemo(profile);
  const alice = await signIn('alice');
  const [, hidden] = await deployment.allOnline('bob', 'hidden');
  await hidden.call('privacy.set', { hidePresence: true });
  const [about, notice] = [alice.page.locator('.about'), alice.page.locator('.unseen')];
  await alice.chatWith('bob');
  await expectTexts(about, ['Online']);
  await expectTexts(notice, []);

  await alice.chatWith('hidden');
  await expectTexts(about, ['Not seen yet']);
  const text = await notice.textContent();
  await hidden.say('user:alice', 'I am here');
  await expectTexts(notice, []);

  await alice.chatWith('bbo');
  await expectTexts(notice, [text.replace('hidden', 'bbo')]);
  await alice.say('welcome');
  await alice.ticks(['sent']);
  await expectTexts(about, ['Not seen yet']);
  await deployment.online('bbo');
  await expectTexts(notice, []);
});
