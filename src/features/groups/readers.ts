import { HoldlineError, invalidField } from '../../../protocol/errors.js';
import { visibleMessage } from '../../core/conversations/reader.js';
import { canSee } from '../../core/conversations/ref.js';
import type { Handler } from '../../core/handler.js';
import { Table } from '../../platform/store/keys.js';
import { readPage, scanInChunks } from '../../platform/store/paging.js';
import type { Row } from '../../platform/store/store.js';
import { isGroupRef } from './kind.js';
import { memberships } from './tables.js';

/** The seq up to which each user has read, by log and user. Reading in a group writes this row and notifies no one. */
export const readers = new Table<number>('reader', {
  owner: 'log',
  onErase: { custom: "The user's row is deleted for each of their conversations." },
});

export const listReaders: Handler<'messages.readers'> = async ({ store, kinds }, params, { user, override }) => {
  const ref = kinds.ref(user, params.conversation);
  if (!isGroupRef(ref)) throw invalidField('conversation', 'must be a group or a channel');
  const message = await visibleMessage(store, ref, params.seq);
  if (message.from !== user && !override)
    throw new HoldlineError('forbidden', 'only its sender can ask who has read it', { info: { reason: 'not_sender' } });
  const [group, , channel] = await store.getMany(ref.readKeys);

  /**
   * Maps each read marker to its user, or to `undefined` if they have not read the message. A marker past the message
   * does not count if the message is hidden from that user.
   */
  const readersAmong = async (rows: Row<number>[]): Promise<(string | undefined)[]> => {
    const storeKeys = rows.map(({ key, value }) => (value >= message.seq ? memberships.at(key, ref.group) : undefined));
    const found = await store.getMany(storeKeys);
    return rows.map(({ key }, i) => {
      const access = ref.access([group, found[i], channel]);
      return access && key !== message.from && canSee(key, access, message) ? key : undefined;
    });
  };
  const { items, cursor } = await readPage(store, readers, ref.log.id, params, readersAmong);
  if (params.cursor) return { users: items, cursor };
  if (!cursor) return { users: items, count: items.length };
  let count = 0;
  for await (const rows of scanInChunks(store, readers, ref.log.id))
    count += (await readersAmong(rows)).filter(Boolean).length;
  return { users: items, count, cursor };
};
