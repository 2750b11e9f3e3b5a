import { test } from 'vitest';
import { useBrowser } from '../../support/browser.js';
import { deployDemo } from '../../support/chat-page.js';

const profile = useBrowser();

test('the page starts from its cache when the broker accepts connections and never answers', async () => {
  const alice = await (await deployDemo(profile)).signIn('alice');
  await alice.say('stored');
  await alice.ticks(['sent']);
  await alice.page.waitForFunction(() => navigator.serviceWorker.controller);
  alice.network.server.on('connection', () => alice.network.discard());
  alice.network.discard();
  await alice.page.reload({ timeout: 10_000 });
  await alice.shows(['stored']);
});
