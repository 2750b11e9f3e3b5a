// Loaded into a broker with --import. While the file that DISK_FULL_FILE names exists, the disk reports no free space,
// and an append to the journal fails as it would on a full disk. LMDB's own writes are out of a module's reach.
import { existsSync, promises } from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';

const isFull = () => existsSync(process.env.DISK_FULL_FILE);

const { statfs } = promises;
promises.statfs = async (path) => Object.assign(await statfs(path), isFull() && { bavail: 0 });
syncBuiltinESMExports();

const file = await promises.open(process.execPath);
const { writev } = Object.getPrototypeOf(file);
Object.getPrototypeOf(file).writev = async function (buffers, position) {
  if (!isFull()) return writev.call(this, buffers, position);
  // The last free bytes take the start of the record.
  await writev.call(this, buffers.slice(0, 1), position);
  throw Object.assign(new Error('ENOSPC: no space left on device, write'), { code: 'ENOSPC' });
};
await file.close();
