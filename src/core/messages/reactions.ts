import { HoldlineError } from '../../../protocol/errors.js';
import { foldReaction, MAX_NAMED_USERS, mergeTallies, type Tally } from '../../../protocol/reactions.js';
import { compound, partsOf, type StoreKey } from '../../platform/store/keys.js';
import { readPage } from '../../platform/store/paging.js';
import type { Store } from '../../platform/store/store.js';
import type { Caller } from '../caller.js';
import type { Context } from '../context.js';
import { visibleMessage } from '../conversations/reader.js';
import type { ConversationRef } from '../conversations/ref.js';
import type { Handler } from '../handler.js';
import type { MessageEntry } from '../log/entries.js';
import type { Log } from '../log/log.js';
import { amend, reactionOwnerOf, reactionRows } from './amend.js';

const MAX_DISTINCT_REACTIONS = 20;

export const reactionKey = (log: Log, seq: number, user: string, spelling: string): StoreKey<true> =>
  reactionRows.at(reactionOwnerOf(log, seq), compound(user, spelling));

/**
 * The spellings under which a message's rows may hold a reaction. The first is the one that is shown, and that new rows
 * get. A message keeps the spelling that it was first given, so an app with one spelling always reads back what it wrote.
 */
function spellingsOf(message: MessageEntry | undefined, reaction: string): [shown: string, ...others: string[]] {
  const folded = foldReaction(reaction);
  const stored = message?.details?.reactions?.map((tally) => tally.reaction) ?? [];
  const [shown = reaction, ...others] = stored.filter((other) => foldReaction(other) === folded);
  return [shown, ...others];
}

export function checkReactionCount(field: string, count: number): void {
  if (count <= MAX_DISTINCT_REACTIONS) return;
  throw new HoldlineError('limit_reached', `${field}: a message has at most ${MAX_DISTINCT_REACTIONS} different ones`, {
    info: { reason: 'reaction_count', limit: MAX_DISTINCT_REACTIONS },
  });
}

function withUser(tallies: Tally[], reaction: string, user: string): Tally[] {
  const all = tallies.some((tally) => tally.reaction === reaction)
    ? tallies
    : [...tallies, { reaction, count: 0, users: [] }];
  checkReactionCount('reaction', mergeTallies(all).length);
  return all.map((tally) =>
    tally.reaction === reaction
      ? { reaction, count: tally.count + 1, users: [...tally.users, user].slice(0, MAX_NAMED_USERS) }
      : tally,
  );
}

function withoutUser(tallies: Tally[], spellings: string[], user: string): Tally[] {
  return tallies
    .map((tally) =>
      spellings.includes(tally.reaction)
        ? { ...tally, count: tally.count - 1, users: tally.users.filter((other) => other !== user) }
        : tally,
    )
    .filter(({ count }) => count > 0);
}

/** Adds a user's reaction in the spelling that the message shows, or removes it in every spelling. */
export async function setReaction(
  context: Pick<Context, 'config' | 'fingerprints' | 'listIndex' | 'outbox' | 'router' | 'store'>,
  caller: Caller,
  { ref, seq, isForced }: { ref: ConversationRef; seq: number; isForced?: boolean },
  reaction: string,
  isOn: boolean,
): Promise<void> {
  const { user } = caller;

  const keyOf = (spelling: string): StoreKey<true> => reactionKey(ref.log, seq, user, spelling);
  await amend(
    context,
    { action: 'react', caller, ref, entry: {} },
    {
      seq,
      isForced,
      reads: (message) => spellingsOf(message, reaction).map(keyOf),
      change(message, tx) {
        const spellings = spellingsOf(message, reaction);
        const [shown] = spellings;
        const given = spellings.filter((spelling) => tx.get(keyOf(spelling)));
        if (isOn === given.length > 0) return undefined;
        if (isOn) tx.put(keyOf(shown), true);
        for (const spelling of given) tx.delete(keyOf(spelling));
        const before = message.details?.reactions ?? [];
        const reactions = isOn ? withUser(before, shown, user) : withoutUser(before, given, user);
        return { details: { ...message.details, reactions: reactions.length > 0 ? reactions : undefined } };
      },
    },
  );
}

const reactionHandler =
  (isOn: boolean): Handler<'messages.react'> =>
  (context, { conversation, seq, reaction }, caller) =>
    setReaction(context, caller, { ref: context.kinds.nonRelayedRef(caller.user, conversation), seq }, reaction, isOn);

export const react = reactionHandler(true);
export const unreact = reactionHandler(false);

/** Returns the members of `spellings` with which a user has reacted to a message. */
async function givenBy(store: Store, log: Log, seq: number, user: string, spellings: string[]): Promise<string[]> {
  if (spellings.length === 0) return [];
  const rows = await store.getMany(spellings.map((spelling) => reactionKey(log, seq, user, spelling)));
  return spellings.filter((_, i) => rows[i]);
}

export const listReactions: Handler<'messages.reactions'> = async ({ store, kinds }, params, { user }) => {
  const { conversation, seq } = params;
  const ref = kinds.nonRelayedRef(user, conversation);
  const message = await visibleMessage(store, ref, seq);
  const used = message.details?.reactions?.map(({ reaction }) => reaction) ?? [];
  const mine = new Set((await givenBy(store, ref.log, seq, user, used)).map((given) => spellingsOf(message, given)[0]));
  // A user may have rows for several spellings of one reaction. Only the row of the first spelling is listed.
  const toItem = async ({ key }: { key: string }): Promise<{ reaction: string; user: string } | undefined> => {
    const [user, spelling] = partsOf(key) as [string, string];
    const spellings = spellingsOf(message, spelling);
    const earlier = await givenBy(store, ref.log, seq, user, spellings.slice(0, spellings.indexOf(spelling)));
    return earlier.length > 0 ? undefined : { reaction: spellings[0], user };
  };
  const owner = reactionOwnerOf(ref.log, seq);
  const { items, cursor } = await readPage(store, reactionRows, owner, params, (rows) => Promise.all(rows.map(toItem)));
  return { reactions: items, mine: [...mine], cursor };
};
