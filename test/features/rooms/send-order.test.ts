import { expect, test } from 'vitest';
import { HoldlineError } from '../../../protocol/errors.js';
import { spyOn } from '../../support/api.js';
import { deploy } from '../../support/deployment.js';
import { refused, texts } from '../../support/helpers.js';

test("a room send cannot overtake the one that its afterKey names, when that one's read of the store fails", async () => {
  const deployment = await deploy({}, 1);
  await deployment.admin.rooms.create({ room: 'lobby' });
  const [alice, bob] = await deployment.allOnline('alice', 'bob');
  for (const device of [alice, bob]) await device.call('rooms.join', { room: 'lobby' });
  const send = (key, afterKey) => alice.say('room:lobby', key, { key, afterKey });

  spyOn(deployment.context.store, 'getMany').mockRejectedValueOnce(
    new HoldlineError('unavailable', 'the store is away'),
  );
  await Promise.all([refused(send('a'), 'unavailable'), refused(send('b', 'a'), 'out_of_order')]);
  await refused(send('c', 'b'), 'out_of_order');
  await Promise.all([send('a'), send('b', 'a'), send('c', 'b')]);
  expect(texts(await bob.drain('message'))).toEqual(['a', 'b', 'c']);
});
