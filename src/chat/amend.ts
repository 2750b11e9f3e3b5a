import { HoldlineError } from '../../protocol/errors.js';
import { checkBody } from '../../protocol/json.js';
import { noteRecalled } from '../conversations/exceptions.js';
import { clearRows } from '../paging.js';
import type { Caller, Handler, Services } from '../services.js';
import type { Draft } from '../store/batch.js';
import { type Cell, compound, sortable, Table } from '../store/cells.js';
import { checkedExtensions } from './compose.js';
import { isMessage, type MessageEntry, type UpdateEntry, unplaced } from './entries.js';
import type { Log } from './log.js';
import { canSee, type Place } from './place.js';
import { placeOf, placeOutsideRooms } from './places.js';
import { noMessage } from './reader.js';

/** By message, and then by user and reaction. */
export const reactors = new Table<true>('reactor');
export const reactorsOf = (log: Log, seq: number): string => compound(log.id, sortable(seq));

interface Amendment<Value> {
  place: Place;
  seq: number;
  /** A mute or a block does not stop a recall, and `override` recalls even what the user cannot see. */
  isRecall?: boolean;
  read?: Cell<Value>;
  /** Returns the fields that change, or nothing if none does. */
  change(message: MessageEntry, draft: Draft, value: Value | undefined): Partial<MessageEntry> | undefined;
}

/** Rewrites a message, and appends the update that tells every device. */
export async function amend<Value>(services: Services, caller: Caller, amendment: Amendment<Value>): Promise<void> {
  const { store, router, config, fingerprints } = services;
  const { place, seq, isRecall = false } = amendment;
  const { log, user } = place;
  const made = await store.transact(
    [log.head, log.at(seq), amendment.read, ...place.writeCells],
    (draft, [head, message, value, ...facts]) => {
      const access = isRecall && caller.override ? undefined : place.admit(facts);
      if (!isMessage(message) || (access && !canSee(user, access, message))) throw noMessage(seq);
      if (!isRecall && message.details?.recalled) throw new HoldlineError('not_found', `seq: ${seq} has been recalled`);
      if (!isRecall && !caller.override) place.checkWrite(facts, { config, isFirst: false });
      const fields = amendment.change(message, draft, value as Value | undefined);
      if (!fields) return undefined;

      const entry: UpdateEntry = {
        ...unplaced(),
        version: place.version(facts),
        kind: 'update',
        target: seq,
        from: user,
      };
      log.append(draft, head, entry, isRecall);
      const fingerprint = message.key === undefined ? undefined : fingerprints.of(message);
      const target = { ...message, ...fields, fingerprint, updated: entry.seq };
      draft.put(log.at(seq), target);
      return { entry, target };
    },
  );
  if (made) router.announce(place, made.entry, made.target);
}

export const recall: Handler<'messages.recall'> = async (services, { conversation, seq }, caller) => {
  const place = placeOf(caller.user, conversation);
  await amend(services, caller, {
    place,
    seq,
    isRecall: true,
    change(message, draft) {
      checkSender(caller, message, 'recall');
      if (message.details?.recalled) return undefined;
      if (!caller.override && Date.now() - message.at > services.config.recallWindowMs) {
        throw new HoldlineError(
          'forbidden',
          `it is too late to recall: recallWindowMs is ${services.config.recallWindowMs}`,
        );
      }
      noteRecalled(draft, place, message);
      return { body: undefined, details: { to: message.details?.to, recalled: true } };
    },
  });
  await clearRows(services.store, reactors, reactorsOf(place.log, seq));
  await services.store.forget();
};

export const edit: Handler<'messages.edit'> = (services, { conversation, seq, body }, caller) => {
  checkBody(body);
  return amend(services, caller, {
    place: placeOutsideRooms(caller.user, conversation),
    seq,
    change(message) {
      checkSender(caller, message, 'edit');
      return body === message.body ? undefined : { body, details: { ...message.details, editedAt: Date.now() } };
    },
  });
};

export const extend: Handler<'messages.extend'> = (services, { conversation, seq, set = {}, remove = [] }, caller) =>
  amend(services, caller, {
    place: placeOutsideRooms(caller.user, conversation),
    seq,
    change({ details }) {
      const wanted = { ...details?.extensions, ...set };
      for (const key of remove) delete wanted[key];
      if (JSON.stringify(wanted) === JSON.stringify(details?.extensions ?? {})) return undefined;
      return { details: { ...details, extensions: checkedExtensions(services.config, wanted) } };
    },
  });

function checkSender({ user, override }: Caller, message: MessageEntry, verb: string): void {
  if (!override && message.from !== user) throw new HoldlineError('forbidden', `only its sender can ${verb} a message`);
}
