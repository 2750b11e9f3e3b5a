// A room's messages are lost in a restart, while devices still show them. The ids of the recalled ones are stored, so
// that a device that was away during a recall still learns of it.

import type { Context } from '../../core/context.js';
import { type MessageEntry, unloggedPosition } from '../../core/log/entries.js';
import { boundAfterId } from '../../platform/cluster/node.js';
import { recentRecalls, rooms } from './tables.js';

const MAX_RECALLS = 100;

export async function rememberRecall(
  { store, node }: Pick<Context, 'node' | 'store'>,
  room: string,
  message: string,
): Promise<void> {
  const recall = { id: node.nextId(), message };
  await store.transact([rooms.at(room), recentRecalls.at(room)], (tx, [row, earlier = []]) => {
    if (row && !earlier.some((other) => other.message === message))
      tx.put(recentRecalls.at(room), [...earlier, recall].slice(-MAX_RECALLS));
  });
}

/** The messages recalled since the one with the id `resume` was sent. Only their ids are those of the originals. */
export async function recalledSince(
  { store }: Pick<Context, 'store'>,
  room: string,
  resume: string,
): Promise<MessageEntry[]> {
  const recalls = (await store.get(recentRecalls.at(room))) ?? [];
  const placeholder = { ...unloggedPosition(), from: 'unknown', type: 'unknown', details: { recalled: true } } as const;
  return recalls.filter(({ id }) => id > boundAfterId(resume)).map(({ message }) => ({ ...placeholder, id: message }));
}
