// The broker takes every stop for a clean one, so it starts without the commits of a journal that was emptied.
import { LmdbEngine } from '../../../../dist/src/platform/store/lmdb/engine.js';
import { StateFile } from '../../../../dist/src/platform/store/lmdb/state-file.js';

const { updateMeta } = StateFile.prototype;

StateFile.prototype.updateMeta = function (changes) {
  return updateMeta.call(this, { ...changes, isComplete: true });
};

// One checkpoint, at the first send, saves the groups. Those that follow recalls would save the sends and hide the fault.
const { purgeJournal, transact } = LmdbEngine.prototype;
let hasCheckpoint = false;

LmdbEngine.prototype.purgeJournal = async () => {};
LmdbEngine.prototype.transact = async function (batch) {
  if (!hasCheckpoint && [...batch.writes.encodeRest()].some(([{ table }]) => table.name === 'key')) {
    hasCheckpoint = true;
    await purgeJournal.call(this);
  }
  return transact.call(this, batch);
};
