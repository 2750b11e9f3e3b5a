import { expect, test } from 'vitest';
import { MARKUP } from '../../support/browser.js';
import { button, card, confirm, field, follow, shows, useConsole } from '../../support/console-page.js';
import { deploy } from '../../support/deployment.js';
import { range } from '../../support/helpers.js';

const openConsole = useConsole();

async function deployAudience() {
  const { admin, broker } = await deploy();
  await admin.labels.assign({ users: range(1, 24).map((n) => `u${n}`), addTags: ['beta'] });
  const news = { account: 'news', audience: { tags: ['beta'] }, type: 'text', body: { text: 'Hello' } };
  const create = async (params) => (await admin.campaigns.create({ ...news, ...params })).campaign;
  return { create, url: broker.url };
}

test('a campaign that is cancelled part of the way shows how much of its audience it reached', async () => {
  const { create, url } = await deployAudience();
  const page = await openConsole(url, `campaigns?campaign=${await create({ messagesPerSecond: 0.001 })}`);
  await shows(page.locator('.funnel'), 'Targeted1 of 244%');
  await confirm(page, 'Cancel the campaign');
  await shows(page.locator('main'), 'Cancelled', 'Targeted1 of 244%');
  await follow(page, 'Campaigns');
  await shows(page.locator('table'), '1 of 24');
});

test('a finished campaign offers no Cancel, and its set is reported', async () => {
  const { create, url } = await deployAudience();
  await create({ set: MARKUP });
  await create({ body: { text: 'In no set' } });
  const campaign = await create({ set: MARKUP, audience: { users: ['u1'] } });
  const page = await openConsole(url, `campaigns?campaign=${campaign}`);
  await shows(page.locator('.badge'), 'Sent');
  await button(page, 'Withdraw where undelivered').waitFor();
  expect(await page.getByRole('button', { name: 'Cancel' }).count()).toBe(0);
  await follow(page, MARKUP);
  await shows(page.locator('main'), '2 campaigns', 'Targeted25');
  await expect.poll(() => page.locator('tbody tr').count()).toBe(2);
});

test('a scheduled campaign shows its audience and its whole text', async () => {
  const { create, url } = await deployAudience();
  const text = `${'A long text. '.repeat(20)}${MARKUP}`;
  const campaign = await create({ body: { text }, push: { title: 'Big news' }, startAt: Date.now() + 3_600_000 });
  const page = await openConsole(url, `campaigns?campaign=${campaign}`);
  await shows(card(page, 'Message'), text, 'Big news');
  await shows(card(page, 'Audience'), 'beta', '24 users');
});

test('a start in the past is pointed out before the campaign is sent', async () => {
  const { url } = await deployAudience();
  const page = await openConsole(url, 'compose', { timezoneId: 'UTC' });
  await field(page, 'Send to').selectOption('everyone');
  for (const label of ['From account', 'Text']) await field(page, label).fill('news');
  await field(page, 'Start').fill(new Date(Date.now() - 3_600_000).toISOString().slice(0, 16));
  await button(page, 'Send').click();
  await shows(page.getByRole('dialog'), 'now', 'has already passed');
});
