import { expect, test } from 'vitest';
import { LocalBus } from '../../../src/platform/pubsub/local.js';
import { ReorderingBus } from '../../../src/platform/pubsub/reordering.js';

/** A notice such as `a2` is number 2 of the sequence `a`. One with no number is in no sequence. */
function publishAll(notices) {
  const bus = new ReorderingBus(new LocalBus(), ([name, number]) => number && [name, Number(number)]);
  const received = [];
  bus.subscribe('topic', { onNotice: (notice) => received.push(notice) });
  for (const notice of notices.split(' ')) bus.publish('topic', notice);
  return received;
}

test('a notice waits for the ones before it in its sequence, and holds up no other', () => {
  expect(publishAll('a1 a4 a3 b7 x a2 a5').join(' ')).toBe('a1 b7 x a2 a3 a4 a5');
});

test('the notices after a lost one are passed on in order, and so is the lost one if it comes', async () => {
  const received = publishAll('a2 a1 a5 a4');
  expect(received.join(' ')).toBe('a2 a1');
  await expect.poll(() => received.join(' ')).toBe('a2 a1 a4 a5');
});
