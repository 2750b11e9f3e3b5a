// A scan of a log or of a user's lists ignores its limits.
import { Store } from '../../../dist/src/platform/store/store.js';

const { scan } = Store.prototype;

Store.prototype.scan = function (table, owner, range) {
  const isWhole = ['entry', 'relation'].includes(table.name);
  return scan.call(this, table, owner, isWhole ? { ...range, limit: undefined, maxBytes: undefined } : range);
};
