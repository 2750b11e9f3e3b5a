import { copyFileSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { openEnvironment } from '../../src/store/lmdb/environment.js';
import { deploy, scratch } from '../support/world.js';

/** Every record of both files, as a crash at this moment would leave them. */
async function recordsOf(data) {
  let text = '';
  for (const name of ['state.mdb', 'journal.mdb']) {
    const copy = join(scratch(), name);
    copyFileSync(join(data, name), copy);
    const environment = openEnvironment(copy);
    for (const { key, value } of environment.getRange()) text += `${key}${Buffer.from(value)}`;
    await environment.close();
  }
  return text;
}

test('after a recall, no record of the store or the journal holds any version of the body', async () => {
  const world = await deploy();
  const alice = await world.online('alice');
  const target = { conversation: 'user:bob', seq: 1 };
  await alice.say('user:bob', 'first-secret', { key: 'k' });
  await alice.call('messages.edit', { ...target, body: 'second-secret' });
  await alice.say('user:bob', 'kept', { replyTo: 1 });
  expect(await recordsOf(world.data)).toContain('second-secret');
  await alice.call('messages.recall', target);
  await expect.poll(() => recordsOf(world.data)).not.toContain('-secret');
  expect(await recordsOf(world.data)).toContain('kept');

  await world.stop();
  const files = readdirSync(world.data).map((name) => readFileSync(join(world.data, name), 'latin1'));
  expect(files.filter((bytes) => bytes.includes('-secret'))).toEqual([]);
});
