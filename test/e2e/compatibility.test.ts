import { readFileSync } from 'node:fs';
import { join } from 'node:path';

import { expect, onTestFinished, test, vi } from 'vitest';
import { Admin } from '../../clients/admin/src/index.js';
import { startBroker } from '../../src/index.js';
import { FORMAT_VERSION } from '../../src/platform/store/engine.js';
import { holdline } from '../support/command.js';
import { Device } from '../support/device.js';
import { FIXTURES, unpackFixture } from '../support/fixture.js';
import { pluck, range, texts } from '../support/helpers.js';
import { factsOf, publicSurface } from '../support/public-api.js';
import { openWithSodium } from '../support/push.js';
import { storedLayouts, storedNames } from '../support/stored-names.js';
import { startWebhook } from '../support/vendors/webhook.js';

// `npm run generate` adds new lines to a file. It cannot remove one, because the first assertion would fail before
// the snapshot is updated.
test.for([
  { subject: 'the public API', file: 'public-api.txt', linesOf: publicSurface },
  { subject: 'the names of tables and queues', file: 'stored-names.txt', linesOf: storedNames },
  { subject: 'the layouts of tables', file: 'stored-layouts.txt', linesOf: storedLayouts },
])('nothing of $subject has been removed or changed, and all of it is recorded', async ({ file, linesOf }) => {
  const path = join(FIXTURES, file);
  const current = new Set(linesOf());
  const released = readFileSync(path, 'utf8').split('\n').filter(Boolean);
  expect(released.filter((line) => !current.has(line))).toEqual([]);
  await expect(`${[...current].sort().join('\n')}\n`).toMatchFileSnapshot(path);
});

test('the public API record detects changes that would break a caller, and allows the others', () => {
  const text = { type: 'string' };
  const shape = (properties, required) => ({ type: 'object', properties, required });
  const breaks = (isSent, changed) => {
    const after = [...factsOf('x', changed, isSent)];
    return [...factsOf('x', shape({ a: text, b: { enum: [1, 2] } }, ['a']), isSent)].some(
      (line) => !after.includes(line),
    );
  };
  const grown = { a: text, b: { enum: [1, 2, 3] }, c: text };
  expect([breaks(true, shape(grown, ['a'])), breaks(false, shape(grown, ['a', 'c']))]).toEqual([false, false]);
  expect([
    breaks(true, shape(grown, ['a', 'c'])),
    breaks(false, shape(grown, [])),
    breaks(true, shape({ a: text }, ['a'])),
    breaks(true, shape({ a: text, b: { enum: [1] } }, ['a'])),
    breaks(false, shape({ ...grown, a: { type: 'number' } }, ['a'])),
  ]).not.toContain(false);
});

test.for(range(1, FORMAT_VERSION))(
  'a data directory of format %i, left by a crash, opens with all of its data',
  async (format) => {
    const { data, madeAt, apiKey, token, epoch, pushKey, file, answers } = unpackFixture(format);
    expect((await holdline(['check', '--data', data]).exited).stdout).toBe('The store is sound.\n');

    // Set the clock to when the fixture was made, or its messages, bans and tokens would expire as the years pass.
    vi.useFakeTimers({ toFake: ['Date'], now: madeAt, shouldAdvanceTime: true });
    onTestFinished(() => vi.useRealTimers());

    const [vendor, receiver] = [await startWebhook(), await startWebhook()];
    const { url, secret } = receiver.settings;
    const settings = {
      push: { providers: { main: vendor.settings } },
      webhooks: [{ name: 'app', url, secret, events: ['user.erased'] }],
    };
    const broker = await startBroker({ ...settings, data, port: 0, logLevel: 'error' });
    onTestFinished(() => broker.close());
    const admin = new Admin({ url: broker.url, apiKey });
    for (const { method, params, result } of answers)
      expect(await admin.call(method, params), method).toMatchObject(result);
    expect(await (await fetch(broker.url + (await admin.files.link({ as: 'bob', file })).url)).text()).toBe(
      'the bytes of a file',
    );
    expect(await receiver.next()).toMatchObject({ type: 'user.erased', data: { user: 'erased' } });

    const resend = {
      as: 'alice',
      conversation: 'user:bob',
      type: 'text',
      body: { text: 'acknowledged' },
      key: 'first',
    };
    expect((await admin.messages.send(resend)).seq).toBe(1);
    await admin.push.test({ user: 'bob' });
    await expect
      .poll(() =>
        vendor.accepted.map((push) => openWithSodium(Buffer.from(pushKey, 'base64'), push.encrypted_data).title),
      )
      .toContain('Test');
    const phone = await Device.open(broker.wsUrl, 'binary');
    expect(await phone.call('connect', { token, device: 'phone', platform: 'mobile' })).toMatchObject({ epoch });
    const backlog = pluck(await phone.backlog(), 'params').filter(
      ({ conversation, type }) => conversation === 'user:alice' && type,
    );
    expect(texts(backlog)).toEqual(['edited', undefined, 'only in the journal']);
  },
);
