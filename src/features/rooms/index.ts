import { defineFeature } from '../../core/feature.js';
import { bindHandlers, bindWorker } from '../../core/handler.js';
import { setAttributes } from './attributes.js';
import { createdRooms } from './creation-quota.js';
import { deleteUserRules, destroyRoom, endedRooms } from './ending.js';
import { endIfIdle, idleChecks } from './idle-checks.js';
import { joinRoom, leaveRoom, roomMembers } from './join.js';
import { isRoomRef, roomKind } from './kind.js';
import { createRoom, getRoom, listRooms } from './lifecycle.js';
import * as moderation from './moderation.js';
import { RoomRegistry } from './registry.js';
import { roomRelay } from './relay.js';
import { broadcast } from './send.js';
import { roomLimits, roomSettings } from './settings.js';
import * as tables from './tables.js';

/** Chatrooms: large, best-effort conversations whose messages go from memory to whoever is in them. */
export const rooms = defineFeature({
  name: 'rooms',
  settings: roomSettings,
  limits: roomLimits,
  tables: [
    tables.rooms,
    tables.userRules,
    tables.restrictions,
    tables.generations,
    tables.storedSeqs,
    tables.recentRecalls,
    tables.attributeIndex,
    tables.attributeValues,
    createdRooms,
  ],
  kinds: [roomKind],
  start(core) {
    const registry = new RoomRegistry(core);
    const context = { ...core, rooms: registry };
    core.kinds.setRelay(roomKind, roomRelay(context));
    return {
      methods: bindHandlers(context, {
        'rooms.create': createRoom,
        'rooms.destroy': destroyRoom,
        'rooms.get': getRoom,
        'rooms.list': listRooms,
        'rooms.members': roomMembers,
        'rooms.join': joinRoom,
        'rooms.leave': leaveRoom,
        'rooms.setAttributes': setAttributes,
        'rooms.broadcast': broadcast,
        'rooms.mute': moderation.mute,
        'rooms.unmute': moderation.unmute,
        'rooms.mutes': moderation.listMutes,
        'rooms.muteAll': moderation.muteAll,
        'rooms.unmuteAll': moderation.unmuteAll,
        'rooms.ban': moderation.ban,
        'rooms.unban': moderation.unban,
        'rooms.bans': moderation.listBans,
        'rooms.allow': moderation.allow,
        'rooms.disallow': moderation.disallow,
      }),
      workers: [bindWorker(context, idleChecks, endIfIdle), bindWorker(context, endedRooms, deleteUserRules)],
      onSession: { closed: (session) => registry.leaveAll(session) },
      onMessage: {
        removed(tx, ref, { id }) {
          if (isRoomRef(ref)) tx.delete(tables.storedSeqs.at(ref.room, id));
        },
      },
      close: () => registry.close(),
    };
  },
});
