// An edit is stored, and no device is told.
import { Feed } from '../../../../dist/src/core/delivery/feed.js';

const { deliver } = Feed.prototype;

Feed.prototype.deliver = function (state, item, ...rest) {
  if (item.target && !item.target.details?.recalled) this.passOver(state, item.entry.seq);
  else deliver.call(this, state, item, ...rest);
};
