import { expect, test } from 'vitest';
import { expectTexts, useBrowser } from '../../support/browser.js';
import { chatOf, deployDemo } from '../../support/chat-page.js';
import { sign } from '../../support/deployment.js';
import { startWebPush } from '../../support/vendors/web-push.js';

const profile = useBrowser();

const devicesOf = async (admin) => (await admin.users.standing({ user: 'alice' })).devices;
const states = (admin) => expect.poll(async () => (await devicesOf(admin)).map(({ state }) => state));
const signInForm = (page) => page.locator('.sign-in').waitFor();
const issue = async (admin, params) => (await admin.tokens.issue({ user: 'alice', ...params })).token;

async function enter(page, token) {
  await page.getByLabel('Token').fill(token);
  await page.keyboard.press('Enter');
  await page.locator('.sidebar').waitFor();
  return chatOf(page);
}

/** Checks that a tab is connected, by sending a message from it. */
async function expectWorking(chat, text) {
  await chat.chatWith('bob');
  await chat.say(text);
  await chat.bubble(text).locator('.ticks[data-status="sent"]').waitFor();
}

/** Lists all that a tab can find in the browser, other than the cached page. */
const leftovers = (page) =>
  page.evaluate(async () => [
    ...[localStorage, sessionStorage].flatMap((storage) => Object.entries(storage).flat()),
    ...(await indexedDB.databases()).map(({ name }) => name),
    ...(await caches.keys()).filter((name) => name !== 'holdline page'),
    ...(await (await navigator.serviceWorker.ready).getNotifications()).map(({ title }) => title),
    ...(document.title === 'Holdline' ? [] : [document.title]),
    ...(history.state ? [JSON.stringify(history.state)] : []),
  ]);
const expectNothingLeft = (page) => expect.poll(() => leftovers(page)).toEqual([]);

/** Signs Alice in with notifications on and one showing. The subscription is a stand-in for the browser maker's. */
async function deployNotified() {
  const service = await startWebPush();
  const demo = await deployDemo(profile, { push: { providers: { web: service.settings } } });
  const browser = await demo.profile({ permissions: ['notifications'] });
  await browser.context.addInitScript((json) => {
    const subscription = { ...JSON.parse(json), unsubscribe: async () => delete window.subscription };
    PushManager.prototype.subscribe = async () => Object.assign(window, { subscription }).subscription;
    PushManager.prototype.getSubscription = async () => window.subscription;
  }, service.tokenFor('alice'));
  const alice = await browser.signIn('alice');
  await alice.button('Notify me').click();
  await alice.button('Notifying').waitFor();
  await alice.page.evaluate(async () =>
    (await navigator.serviceWorker.ready).showNotification('for alice', { data: { user: 'alice' } }),
  );
  return { ...demo, alice };
}

test('a tab that had navigated away, with another token of the same user, does not come back with Back', async () => {
  const { admin, profile: newBrowser } = await deployDemo(profile);
  const { url, signIn } = await newBrowser();
  const away = await signIn('alice');
  await away.chatWith('bob');
  await away.field.fill('a private draft');
  await away.page.goto(`${url}console`);
  const alice = await signIn('alice');
  await alice.button('Sign out').click();
  await signInForm(alice.page);
  await expectNothingLeft(alice.page);
  expect(await away.page.evaluate(() => JSON.stringify(sessionStorage))).not.toMatch(/private|eyJ|alice/);
  for (let entry = 0; entry < 2; entry++) {
    await away.page.goBack();
    await signInForm(away.page);
    expect((await leftovers(away.page)).join()).not.toMatch(/private|eyJ|alice|bob|demo/);
  }
  await signInForm((await alice.tab()).page);
  await states(admin).toEqual(['signedOut']);
});

test('on a dead link signing out is immediate in every tab, leaves nothing, and still reaches the broker', async () => {
  const { admin, alice } = await deployNotified();
  const tab = await alice.tab();
  await tab.line('Everyone').click();
  await tab.field.fill('a private draft');
  alice.network.discard();
  await alice.say('unsent');
  const file = { name: 'private.txt', mimeType: 'text/plain', buffer: Buffer.from('content') };
  await alice.page.locator('input[type=file]').setInputFiles(file);
  await tab.page.getByRole('progressbar').waitFor();
  await alice.button('Sign out').click();
  for (const { page } of [alice, tab]) await page.locator('.sign-in').waitFor({ timeout: 5000 });
  for (const { page } of [alice, tab]) await expectNothingLeft(page);
  expect(await alice.page.evaluate(() => window.subscription)).toBeUndefined();
  await states(admin).toEqual(['signedOut']);
});

test('a sign-out that is cut short is finished by the next visit', async () => {
  const alice = await (await deployDemo(profile)).signIn('alice');
  await alice.page.evaluate(() => {
    IDBObjectStore.prototype.getAllKeys = () => new Promise(() => {});
  });
  await alice.button('Sign out').click();
  await signInForm(alice.page);
  await alice.page.close();
  const { page } = await alice.tab();
  await signInForm(page);
  await expectNothingLeft(page);
});

test('signing out leaves another user of the browser signed in, and the same user can start again at once', async () => {
  const { signIn } = await (await deployDemo(profile)).profile();
  const [carol, alice] = [await signIn('carol'), await signIn('alice')];
  await carol.field.fill('kept');
  await alice.button('Sign out').click();
  await alice.page.getByLabel('Pick a name').fill('alice');
  await alice.page.keyboard.press('Enter');
  await expectWorking(alice, 'again');
  await carol.page.reload();
  await expect.poll(() => carol.field.inputValue()).toBe('kept');
});

test('after a revocation the same user keeps what is unsent, and someone else finds nothing of them', async () => {
  const { admin, alice } = await deployNotified();
  const signInAgain = async (name) => {
    await alice.button('Sign in again').click();
    await alice.page.getByLabel('Pick a name').fill(name);
    await alice.page.keyboard.press('Enter');
    await alice.page.getByRole('heading', { name: 'Everyone' }).waitFor();
  };
  await admin.tokens.revoke({ user: 'alice' });
  await alice.say('unsent');
  await signInAgain('alice');
  await alice.ticks(['sent']);
  await alice.field.fill('a private draft');
  await admin.tokens.revoke({ user: 'alice' });
  await signInAgain('carol');
  await expect.poll(async () => (await leftovers(alice.page)).join()).not.toMatch(/alice|private|holdline push/);
  expect(await alice.page.evaluate(() => window.subscription)).toBeUndefined();
});

test.each(['open', 'closed'])('a device that is signed out while its page is %s stays out', async (state) => {
  const { admin, signIn } = await deployDemo(profile);
  const alice = await signIn('alice');
  if (state === 'closed') await alice.page.close();
  await expect.poll(() => devicesOf(admin)).toMatchObject([{ online: state === 'open' }]);
  await admin.devices.signOut({ as: 'alice', device: (await devicesOf(admin))[0].device });
  const { page, banner } = state === 'closed' ? await alice.tab() : alice;
  await expectTexts(banner, ['This device has been signed out.Sign in again']);
  await page.reload();
  await expectTexts(page.locator('.sign-in .error'), ['This device has been signed out.']);
  await states(admin).toEqual(['signedOut']);
  if (state === 'closed') await enter(page, await issue(admin));
  else
    await page
      .getByLabel('Pick a name')
      .fill('alice')
      .then(() => page.keyboard.press('Enter'));
  await states(admin).toEqual(['signedIn']);
});

test('a token that is bound to a device signs in as that device, also after a reload', async () => {
  const { admin, profile: newBrowser } = await deployDemo(profile);
  const { url, open } = await newBrowser();
  const alice = await enter(await open(url), await issue(admin, { device: 'kiosk' }));
  await expectWorking(alice, 'one');
  await alice.page.reload();
  await expectWorking(alice, 'two');
  await alice.button('Sign out').click();
  await expect.poll(() => devicesOf(admin)).toMatchObject([{ device: 'kiosk', state: 'signedOut' }]);
});

test('a tab with a revoked token does not throw out a new sign-in in another tab', async () => {
  const { admin, profile: newBrowser } = await deployDemo(profile);
  const { url, open } = await newBrowser();
  const [late, revoked] = [await open(url), await issue(admin)];
  const old = await enter(await open(url), revoked);
  await expectWorking(old, 'before');
  await admin.tokens.revoke({ user: 'alice' });
  await old.button('Sign in again').waitFor();
  const fresh = await enter(await open(url), await issue(admin));
  await expectWorking(fresh, 'new');
  await enter(late, revoked);
  for (const text of ['after one reload', 'after two']) {
    await fresh.page.reload();
    await expectWorking(fresh, text);
  }
  await expectWorking(old, 'with the new token');
  await expectTexts(fresh.banner, ['']);
});

test('a token and a draft that the first release stored are taken over', async () => {
  const { url, open } = await (await deployDemo(profile)).profile();
  const page = await open(url);
  await page.evaluate(
    (token) => {
      for (const storage of [localStorage, sessionStorage])
        storage.setItem('holdline session', JSON.stringify({ token }));
      sessionStorage.setItem('holdline session draft user:bob', 'old draft');
    },
    await sign({ sub: 'alice' }),
  );
  await page.reload();
  const alice = chatOf(page);
  await alice.chatWith('bob');
  await expect.poll(() => alice.field.inputValue()).toBe('old draft');
  await alice.button('Sign out').click();
  await expectNothingLeft(page);
});
