import { expect, test } from 'vitest';
import { DAY_MS } from '../../src/lib/time.js';
import { advanceClock } from '../support/api.js';
import { ShiftedClock } from '../support/clock.js';
import { deploy } from '../support/deployment.js';
import { pluck, texts } from '../support/helpers.js';
import { deployProcess } from '../support/process.js';

const chat = { as: 'alice', conversation: 'user:bob' };
const say = ({ admin }, text, key) => admin.messages.send({ ...chat, type: 'text', body: { text }, key });
const stored = async ({ admin }) => texts((await admin.messages.history(chat)).messages);

/** Returns a function that sets this process's clock to a number of days after the start of the test. */
function calendar() {
  const start = Date.now();
  return (days) => advanceClock(start + days * DAY_MS - Date.now());
}

test('once a clock that was a day ahead is set back, messages get the right time, also after a crash', async () => {
  const clock = new ShiftedClock();
  const deployment = await deployProcess({}, clock.env);
  const first = await say(deployment, 'first');
  await clock.shift(deployment.run, DAY_MS);
  const ahead = await say(deployment, 'ahead', 'k');
  expect(ahead.sentAt).toBeGreaterThanOrEqual(first.sentAt + DAY_MS);
  await clock.shift(deployment.run, 0);
  const later = await say(deployment, 'later');
  expect(later.sentAt).toBeLessThanOrEqual(Date.now());
  expect([first.id, later.id, ahead.id].sort()).toEqual([first.id, later.id, ahead.id]);
  expect(await say(deployment, 'ahead', 'k')).toEqual(ahead);

  await clock.shift(deployment.run, -20_000);
  expect((await say(deployment, 'small step')).sentAt).toBe(later.sentAt);
  await deployment.crash();
  expect((await say(deployment, 'restarted')).sentAt).toBe(later.sentAt);

  await clock.shift(deployment.run, 1000);
  await deployment.admin.messages.send({ as: 'carol', conversation: 'user:alice', type: 't', body: {} });
  const { conversations } = await deployment.admin.conversations.list({ as: 'alice' });
  expect(pluck(conversations, 'conversation')).toEqual(['user:carol', 'user:bob']);
});

test('a message from years ahead keeps neither itself nor later ones past their time', async () => {
  const setDay = calendar();
  const retention = { privateMs: 10 * DAY_MS, sweepMs: 100 };
  setDay(5000);
  const deployment = await deploy({ retention });
  await say(deployment, 'ahead');
  setDay(0);
  await say(deployment, 'old');
  setDay(8);
  await say(deployment, 'recent');
  expect(await stored(deployment)).toEqual(['ahead', 'old', 'recent']);
  setDay(11);
  await expect.poll(() => stored(deployment)).toEqual(['recent']);
});

test.each([
  ['ahead', 5000],
  ['behind', -5000],
])('a clock that was far %s makes catch-up skip nothing', async (_wrong, day) => {
  const setDay = calendar();
  const deployment = await deploy();
  await say(deployment, 'before');
  setDay(day);
  await say(deployment, 'wrong');
  setDay(0.001);
  await say(deployment, 'after');
  expect(await deployment.backlogOf('bob')).toMatchObject(
    [1, 2, 3].map((seq) => ({ event: 'message', params: { seq } })),
  );
});

test('what was old before the clock was set back still comes as a gap', async () => {
  const setDay = calendar();
  const deployment = await deploy({ offlineWindowMs: DAY_MS });
  setDay(-2);
  await say(deployment, 'old');
  setDay(1);
  await say(deployment, 'ahead');
  setDay(0);
  await say(deployment, 'fresh');
  expect(await deployment.backlogOf('bob')).toMatchObject([
    { event: 'gap', params: { after: 0, before: 2 } },
    { params: { seq: 2 } },
    { params: { seq: 3 } },
  ]);
});
