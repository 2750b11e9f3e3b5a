import { join } from 'node:path';
import { expect, test } from 'vitest';
import { API_KEY, deploy, tempDir } from '../../support/deployment.js';
import { useFirefox } from '../../support/firefox.js';
import { range } from '../../support/helpers.js';
import { startProxy } from '../../support/proxy.js';

const profile = useFirefox();
const DEMO = 'group:demo';
const TEXTS = '.bubble .text';

/** Signs in to the demo in a new profile, which reaches the broker through a proxy that the test can break. */
async function signIn({ broker }, name) {
  const network = await startProxy(() => broker.port);
  const url = network.url.replace(/^ws(.*)ws$/, 'http$1');
  const open = await profile();
  const tab = await open(url + new URL(broker.demoUrl).hash);
  await tab.submit('Pick a name', name);
  await tab.shows('h1', ['Everyone']);
  return { ...tab, network, openTab: () => open(url) };
}

async function act(tab, text, action) {
  await tab.click(TEXTS, text);
  await tab.press(action, `//article[p[.="${text}"]]`);
}

test('in Firefox, two users write, reply, react, edit, recall, search, and meet in a room', async () => {
  const deployment = await deploy({ demo: true });
  const [alice, bob] = [await signIn(deployment, 'alice'), await signIn(deployment, 'bob')];
  for (const text of ['lunch', 'oops']) await alice.submit('Message', text);
  await act(bob, 'lunch', 'Reply');
  await bob.submit('Message', '好的');
  await alice.shows('.quote', ['alice: lunch']);
  await act(alice, '好的', '👍');
  await bob.shows('.reactions', ['👍 1']);
  await act(alice, 'lunch', 'Edit');
  await alice.mentions('.strip', 'Editing');
  await alice.page.keyboard.type(' at one');
  await alice.page.keyboard.press('Enter');
  await act(alice, 'oops', 'Recall');
  await bob.shows(TEXTS, ['lunch at one', 'This message was recalled', '好的']);

  for (const user of [alice, bob]) await user.click('.line .title', 'lobby');
  await alice.shows(TEXTS, []);
  await alice.submit('Message', 'in the room');
  await bob.shows(TEXTS, ['in the room']);
  await bob.page.locator('input[type=search]').fill('lunch');
  await bob.page.locator('.hit').click();
  await bob.shows('[data-marked=true] .text', ['lunch at one']);
});

test('in Firefox, a long chat opens at its end and follows, and a picture is sent and shown', async () => {
  const deployment = await deploy({ demo: true });
  const { admin } = deployment;
  await admin.groups.create({ group: 'demo', name: 'Everyone', openHistory: true, members: ['bob'] });
  const messages = range(1, 100).map((n) => ({ as: 'bob', conversation: DEMO, type: 'text', body: { text: `n${n}` } }));
  await admin.messages.batch({ messages });
  const alice = await signIn(deployment, 'alice');
  const sees = async (text) => {
    const row = await alice.page.waitForSelector(`${TEXTS}::-p-text(${text})`);
    await expect.poll(() => row.isIntersectingViewport({ threshold: 1 })).toBe(true);
  };
  await sees('n100');
  await deployment.say('bob', DEMO, 'newest');
  await sees('newest');

  const path = join(tempDir(), 'shot.png');
  await alice.page.screenshot({ path });
  await (await alice.page.$('input[type=file]')).uploadFile(path);
  await expect.poll(() => alice.page.$eval('.bubble img', (image) => image.naturalWidth)).toBe(1100);
});

test('in Firefox, the outbox outlives a reload with no broker, tabs share it, and signing out ends them all', async () => {
  const deployment = await deploy({ demo: true });
  const alice = await signIn(deployment, 'alice');
  await alice.submit('Message', 'history');
  await alice.shows('[data-status=sent]', [expect.any(String)]);
  await alice.page.evaluate(() => navigator.serviceWorker.ready.then(() => true));
  alice.network.goDown();
  await alice.submit('Message', 'queued');
  // A search reads IndexedDB, so once it has a result the earlier writes have finished.
  await alice.page.locator('input[type=search]').fill('history');
  await alice.mentions('.hit', 'history');
  await alice.page.reload();
  await alice.shows(TEXTS, ['history', 'queued']);
  alice.network.isDown = false;
  await alice.shows('[data-status=sending]', []);

  const other = await alice.openTab();
  await other.click('.line .title', 'Everyone');
  await other.submit('Message', 'from a tab');
  await alice.shows(TEXTS, ['history', 'queued', 'from a tab']);
  await other.press('Sign out');
  for (const tab of [alice, other]) await tab.mentions('.sign-in', 'Start chatting');
});

test('in Firefox, an operator sees every view, bans a user and sends a system message', async () => {
  const deployment = await deploy();
  const [alice, bob] = await deployment.allOnline('alice', 'bob');
  const tab = await (await profile())(`${deployment.broker.url}/console`);
  await tab.submit('API key', API_KEY);
  await tab.mentions('.figures', 'Connections2');
  await tab.page.waitForSelector('canvas');
  for (const view of await tab.page.$$eval('nav a', (links) => links.map((link) => link.textContent))) {
    await tab.press(view, '//nav');
    await tab.shows('h1, [role=alert]', [view]);
  }

  await tab.press('Users', '//nav');
  await tab.submit('User id', 'bob');
  await tab.press('Ban');
  await tab.press('Ban', '//dialog');
  expect(await bob.next('bye')).toMatchObject({ code: 'banned' });

  await tab.press('Compose', '//nav');
  await tab.type('User ids', 'alice');
  await tab.type('From account', 'news');
  await tab.type('Text', 'hello');
  await tab.press('Send');
  await tab.press('Send', '//dialog');
  expect(await alice.next('message')).toMatchObject({ body: { text: 'hello' } });
});
