import { test } from 'vitest';
import { shows, useConsole } from '../../support/console-page.js';
import { deployPush, PHONE } from '../../support/push.js';

const openConsole = useConsole();
const explanationOf = ({ seq }) => `push?user=bob&conversation=user:alice&seq=${seq}`;

test("the vendor's failure stays the answer after the user has opened the app", async () => {
  const { deployment, vendor, alice, waitForPush } = await deployPush();
  vendor.defaultReply = { status: 503 };
  const sent = await alice.say('user:bob', 'hi');
  await waitForPush(sent, 'retrying');
  const phone = await deployment.login('bob', PHONE);
  await phone.ack(await phone.next('message'));
  await waitForPush(sent, 'delivered');
  const page = await openConsole(deployment.broker.url, explanationOf(sent));
  await shows(page.locator('.badge.bad'), 'Vendor was failing');
  await shows(page.locator('table'), '503', 'The device has the message');
});

test('a ban and a removed provider are named as the reasons', async () => {
  const { deployment } = await deployPush();
  await deployment.restart({ push: {} });
  const withoutProvider = await deployment.say('alice', 'user:bob', 'hi');
  const page = await openConsole(deployment.broker.url, explanationOf(withoutProvider));
  await shows(page.locator('.badge'), 'Provider removed');
  await deployment.admin.users.ban({ user: 'bob' });
  await deployment.admin.tokens.revoke({ user: 'bob' });
  const whileBanned = await deployment.say('alice', 'user:bob', 'hello?');
  await page.goto(`${deployment.broker.url}/console#/${explanationOf(whileBanned)}`);
  await shows(page.locator('.badge'), 'Banned');
});
