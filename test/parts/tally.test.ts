import { expect, test } from 'vitest';
import { numbered, Tally } from '../../bench/tally.js';

test('the bench notices what is lost, doubled or out of order', () => {
  const tally = new Tally();
  const receive = tally.receiver();
  tally.expected = 7;
  for (const number of [0, 2, 1, 2, 4]) receive('alice', numbered(number));
  receive('bob', numbered(0));
  expect(tally.faults).toEqual({ lost: 2, doubled: 1, reordered: 1 });
  expect(numbered(12)).toHaveLength(100);
});
