// A member who comes back can see what was sent while they were out.
import { ALWAYS } from '../../../../dist/src/core/log/intervals.js';
import { GroupRef } from '../../../../dist/src/features/groups/kind.js';

const { access } = GroupRef.prototype;

GroupRef.prototype.access = function (rows) {
  const found = access.call(this, rows);
  return found && !this.channel ? { ...found, visible: ALWAYS } : found;
};
