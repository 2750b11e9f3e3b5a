import { HoldlineError } from '../../../protocol/errors.js';
import { parseConversation } from '../../../protocol/ids.js';
import { checkWriteRules, endInfo, isInForce, userMutes } from '../../core/accounts/mutes.js';
import type { ConversationKind } from '../../core/conversations/kind.js';
import type { Topics, WriteAttempt } from '../../core/conversations/ref.js';
import { type Access, type AccessRows, ConversationRef } from '../../core/conversations/ref.js';
import { since } from '../../core/log/intervals.js';
import type { StoreKey } from '../../platform/store/keys.js';
import { roomTopic } from './notices.js';
import {
  FIRST_GENERATION,
  generations,
  noRoom,
  type Room,
  roomLog,
  rooms,
  rulesIn,
  type UserRules,
  userRules,
} from './tables.js';

export type RoomRows = [room?: Room, rule?: UserRules, generation?: number, mutedUntil?: number];

export const roomKind: ConversationKind = {
  name: 'room',
  prefix: 'room',
  logPrefix: 'r',
  isRelayed: true,
  parse(user, conversation) {
    const address = parseConversation(conversation);
    return address?.kind === 'room' ? new RoomRef(user, address.room) : undefined;
  },
  fromLog: ([room = ''], sender) => new RoomRef(sender, room),
};

export const isRoomRef = (ref: ConversationRef): ref is RoomRef => ref.kind === roomKind;

/** A chatroom. Whoever may enter it may read its stored history. */
export class RoomRef extends ConversationRef {
  constructor(
    user: string,
    readonly room: string,
  ) {
    super(roomKind, user, `room:${room}`, roomLog(room));
  }

  override get readKeys(): readonly StoreKey[] {
    return [rooms.at(this.room), userRules.at(this.room, this.user), generations.at(this.room)];
  }

  override get writeKeys(): readonly StoreKey[] {
    return [...this.readKeys, userMutes.at(this.user, 'rooms')];
  }

  override get topics(): Topics {
    return [{ topic: roomTopic(this.room), conversation: this.conversation }];
  }

  override version(accessRows: AccessRows): number {
    return (accessRows as RoomRows)[2] ?? FIRST_GENERATION;
  }

  override access(accessRows: AccessRows): Access | undefined {
    const [room, rule] = accessRows as RoomRows;
    if (!room) return undefined;
    const { bannedUntil, isAllowed } = rulesIn(room, rule);
    if (isInForce(bannedUntil) || (room.entry === 'allowed' && !isAllowed)) return undefined;
    return { visible: since(this.version(accessRows)), joined: 0 };
  }

  override refusal(accessRows: AccessRows): HoldlineError {
    const [room, rule] = accessRows as RoomRows;
    if (!room) return noRoom(this.room);
    const { bannedUntil } = rulesIn(room, rule);
    return isInForce(bannedUntil)
      ? new HoldlineError('banned', `the user is banned from ${this.conversation}`, {
          info: { reason: 'room_ban', ...endInfo(bannedUntil) },
        })
      : new HoldlineError('forbidden', `the user is not allowed into ${this.conversation}`, {
          info: { reason: 'not_admitted' },
        });
  }

  override createdAt(accessRows: AccessRows): number | undefined {
    return (accessRows as RoomRows)[0]?.createdAt;
  }

  override checkWrite(accessRows: AccessRows, { mentionsEveryone }: WriteAttempt): void {
    const [room, rule, , mutedUntil] = accessRows as Required<RoomRows>;
    checkWriteRules(this.user, room, [rulesIn(room, rule).mutedUntil, mutedUntil], mentionsEveryone);
  }
}
