import { test } from 'vitest';
import { expectTexts, useBrowser } from '../../support/browser.js';
import { LOBBY } from '../../support/chat.js';
import { deployDemo } from '../../support/chat-page.js';

const profile = useBrowser();
const RECALLED = 'This message was recalled';

test("a recall lowers a room's badge, and reaches a page that was away until after a restart", async () => {
  const { deployment, signIn } = await deployDemo(profile);
  const alice = await signIn('alice');
  const recall = ({ id }) => deployment.admin.messages.recall({ as: 'bob', conversation: LOBBY, id });
  const badge = alice.line('lobby').locator('.badge');
  const first = await deployment.say('bob', LOBBY, 'first');
  const second = await deployment.say('bob', LOBBY, 'second');
  await deployment.say('bob', LOBBY, 'third');
  await recall(first);
  await expectTexts(badge, ['2 unread']);

  alice.network.goDown();
  await recall(second);
  await deployment.restart();
  alice.network.isDown = false;
  await expectTexts(badge, ['1 unread']);
  await alice.line('lobby').click();
  await alice.shows([RECALLED, RECALLED, 'third']);
});
