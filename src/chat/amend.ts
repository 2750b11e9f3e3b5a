import { HoldlineError } from '../../protocol/errors.js';
import { checkBody } from '../../protocol/json.js';
import type { Caller, Handler, Services } from '../services.js';
import type { Draft } from '../store/batch.js';
import { type Cell, compound, sortable, Table } from '../store/cells.js';
import { checkedExtensions } from './compose.js';
import { isMessage, type MessageEntry, type UpdateEntry, unplaced } from './entries.js';
import type { Log } from './log.js';
import { canSee, type Place } from './place.js';
import { placeOutsideRooms } from './places.js';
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

/** Rewrites a message, and appends the update that tells every device. Returns whether anything changed. */
export async function amend<Value>(services: Services, caller: Caller, amendment: Amendment<Value>): Promise<boolean> {
  const { store, router, config, fingerprints } = services;
  const { place, seq, isRecall = false } = amendment;
  const { log, user } = place;
  const made = await store.transact(
    [log.head, log.at(seq), amendment.read, ...place.writeCells],
    (draft, [head, message, value, ...facts]) => {
      const access = isRecall && caller.override ? undefined : place.admit(facts);
      if (!isMessage(message) || (access && !canSee(user, access, message))) throw noMessage(seq);
      if (!isRecall && message.details?.recalled) throw new HoldlineError('not_found', `seq: ${seq} has been recalled`);
      if (!isRecall && !caller.override) place.checkWrite(facts, { config, isFirst: false, amended: message });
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
  return made !== undefined;
}

export const edit: Handler<'messages.edit'> = async (services, { conversation, seq, body }, caller) => {
  checkBody(body);
  await amend(services, caller, {
    place: placeOutsideRooms(caller.user, conversation),
    seq,
    change(message) {
      checkSender(caller, message, 'edit');
      checkOrigin(caller, message);
      return body === message.body ? undefined : { body, details: { ...message.details, editedAt: Date.now() } };
    },
  });
};

export const extend: Handler<'messages.extend'> = async (services, params, caller) => {
  const { conversation, seq, set = {}, remove = [] } = params;
  await amend(services, caller, {
    place: placeOutsideRooms(caller.user, conversation),
    seq,
    change(message) {
      checkOrigin(caller, message);
      const { details } = message;
      const wanted = { ...details?.extensions, ...set };
      for (const key of remove) delete wanted[key];
      if (JSON.stringify(wanted) === JSON.stringify(details?.extensions ?? {})) return undefined;
      return { details: { ...details, extensions: checkedExtensions(services.config, wanted) } };
    },
  });
};

/** What the app server has sent must stay its word, since it keeps its `origin`. */
function checkOrigin({ session }: Caller, message: MessageEntry): void {
  if (session && message.device === undefined) {
    throw new HoldlineError('forbidden', 'only the app server can change a message that it sent');
  }
}

export function checkSender({ user, override }: Caller, message: MessageEntry, verb: string): void {
  if (!override && message.from !== user) throw new HoldlineError('forbidden', `only its sender can ${verb} a message`);
}
