// A room relays one message in five twice.
import { LiveRoom } from '../../../../dist/src/features/rooms/live-room.js';

const { onNotice } = LiveRoom.prototype;
let messages = 0;

LiveRoom.prototype.onNotice = function (received) {
  onNotice.call(this, received);
  if (received.notice.kind === 'entry' && ++messages % 5 === 0) onNotice.call(this, received);
};
