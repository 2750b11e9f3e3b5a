// A message's entry names only the first users of each reaction, while an export and an import name them all.

import { invalidField } from '../../../protocol/errors.js';
import type { Params } from '../../../protocol/methods.js';
import { foldReaction, MAX_NAMED_USERS, type Tally } from '../../../protocol/reactions.js';
import type { Context } from '../../core/context.js';
import type { ConversationRef } from '../../core/conversations/ref.js';
import type { Log } from '../../core/log/log.js';
import { reactionOwnerOf, reactionRows } from '../../core/messages/amend.js';
import { checkReactionCount, reactionKey } from '../../core/messages/reactions.js';
import type { WriteTx } from '../../platform/store/batch.js';
import { partsOf } from '../../platform/store/keys.js';
import { eachRow } from '../../platform/store/paging.js';
import type { Store } from '../../platform/store/store.js';

/** All the users who gave each reaction to one message, with its first spelling, by `foldReaction`. */
export type Reactors = Map<string, { reaction: string; users: Set<string> }>;

function add(reactors: Reactors, reaction: string, users: readonly string[]): void {
  const folded = foldReaction(reaction);
  const all = reactors.get(folded) ?? { reaction, users: new Set() };
  for (const user of users) all.users.add(user);
  reactors.set(folded, all);
}

export function talliesOf(reactors: Reactors, named = MAX_NAMED_USERS): Tally[] {
  return [...reactors.values()].map(({ reaction, users }) => ({
    reaction,
    count: users.size,
    users: [...users].slice(0, named),
  }));
}

/** Returns a stored message's tallies with every user named. */
export async function withAllUsers(store: Store, log: Log, seq: number, tallies: Tally[]): Promise<Tally[]> {
  if (tallies.every(({ count, users }) => count === users.length)) return tallies;
  const reactors: Reactors = new Map();
  for (const { reaction, users } of tallies) add(reactors, reaction, users);
  for await (const { key } of eachRow(store, reactionRows, reactionOwnerOf(log, seq))) {
    const [user, spelling] = partsOf(key) as [string, string];
    add(reactors, spelling, [user]);
  }
  return talliesOf(reactors, Infinity);
}

/** Checks the reactions of a message that is being imported, and merges their spellings. */
export function checkedReactors(
  ref: ConversationRef,
  given: Params<'data.import'>['messages'][number]['reactions'] = [],
): Reactors {
  const reactors: Reactors = new Map();
  const parties = [...new Set([ref.user, ref.peer ?? ref.user])];
  for (const [i, { reaction, users, count = users.length }] of given.entries()) {
    if (count !== users.length) {
      throw invalidField(
        `reactions.${i}.count`,
        `it is ${count}, but users has ${users.length}; name every user, or leave count out`,
      );
    }
    if (ref.kind.isDirect && users.some((user) => !parties.includes(user))) {
      throw invalidField(`reactions.${i}.users`, `each must be ${parties.join(' or ')}`);
    }
    add(reactors, reaction, users);
  }
  checkReactionCount('reactions', reactors.size);
  return reactors;
}

/** Records who reacted to an imported message, so that they can take it back and their erasure finds it. */
export function putReactors(
  { kinds }: Pick<Context, 'kinds'>,
  tx: WriteTx,
  ref: ConversationRef,
  seq: number,
  reactors: Reactors,
): void {
  for (const { reaction, users } of reactors.values()) {
    for (const user of users) {
      tx.put(reactionKey(ref.log, seq, user, reaction), true);
      if (!ref.kind.isDirect) kinds.ref(user, ref.conversation).index(tx, false);
    }
  }
}
