import { expect, test } from 'vitest';
import { expectTexts, useBrowser } from '../../support/browser.js';
import { deployDemo } from '../../support/chat-page.js';
import { button, field, follow, shows, submit, useConsole } from '../../support/console-page.js';
import { deploy } from '../../support/deployment.js';
import { startProxy } from '../../support/proxy.js';

const profile = useBrowser();
const openConsole = useConsole();

test("the chat page says in a user's words why a message, a file or a room is refused", async () => {
  const { admin, signIn } = await deployDemo(profile, { files: { maxBytes: 5000 } });
  const alice = await signIn('alice', { timezoneId: 'UTC' });
  const alerts = alice.page.getByRole('alert');
  await admin.words.add({ words: ['badword'], action: 'block' });
  await alice.say('a badword');
  await shows(alerts, 'This has a word that is not allowed here. Reword it');
  await alice.page
    .locator('input[type=file]')
    .setInputFiles({ name: 'big.zip', mimeType: 'application/zip', buffer: Buffer.alloc(5001) });
  await shows(alerts, 'This file is too large. Send one of up to 5 kB.');
  await admin.groups.mute({ group: 'demo', user: 'alice', durationMs: 3_600_000 });
  await alice.say('hello');
  await expect
    .poll(async () => (await alerts.allTextContents()).join())
    .toMatch(/You are muted here, until \d+ \w+ \d{4}, \d\d:\d\d\./);
  await alice.search.fill('nope');
  await alice.page.getByRole('button', { name: 'Join the room' }).click();
  await shows(alerts, 'There is no room of that name.');
  await admin.users.ban({ user: 'alice' });
  await shows(alice.banner, 'You have been banned, until a moderator lifts it.');
});

test("the demo's sign-in explains a bad name and a lost connection", async () => {
  const { deployment, profile: newProfile } = await deployDemo(profile);
  const { context, open, url } = await newProfile();
  const page = await open(url + new URL(deployment.broker.demoUrl).hash);
  await submit(page, 'Pick a name', 'x'.repeat(300));
  await expectTexts(page.getByRole('alert'), [expect.stringContaining('That name cannot be used.')]);
  await context.setOffline(true);
  await submit(page, 'Pick a name', 'alice');
  await expectTexts(page.getByRole('alert'), ['The chat cannot be reached. Check your connection and try again.']);
});

test("the console says in an operator's words what is missing, invalid or out of reach", async () => {
  const { broker } = await deploy();
  const network = await startProxy(() => broker.port);
  const page = await openConsole(network.url.replace(/^ws(.*)\/ws$/, 'http$1'), 'groups');
  const alerts = page.getByRole('alert');
  await submit(page, 'Group id', 'nope');
  await shows(alerts, 'There is no group with this id.');
  await follow(page, 'Word list');
  await field(page, 'Words or phrases, one a line').fill(`fine\n${'x'.repeat(1000)}`);
  await button(page, 'Add').click();
  await shows(alerts, 'Entry 2 cannot be listed');
  network.goDown();
  await follow(page, 'Nodes');
  await shows(alerts, 'The broker cannot be reached. Check your connection');
});
