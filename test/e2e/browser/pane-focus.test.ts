import { expect, test } from 'vitest';
import { useBrowser } from '../../support/browser.js';
import { deployDemo } from '../../support/chat-page.js';

const profile = useBrowser();
const PHONE = { viewport: { width: 390, height: 780 }, hasTouch: true, isMobile: true };

test('on a phone the focus follows each change of panes', async () => {
  const { page, button, line } = await (await deployDemo(profile)).signIn('alice', PHONE);
  const expectFocus = (locator) => expect.poll(() => locator.and(page.locator(':focus')).count()).toBe(1);
  await button('Back to the list').tap();
  await expectFocus(line('Everyone'));
  await line('lobby').tap();
  await expectFocus(page.getByRole('heading', { name: 'lobby' }));
  await page.goBack();
  await expectFocus(line('lobby'));
  await line('lobby').tap();
  await button('Leave').tap();
  await expectFocus(page.getByRole('navigation'));
});
