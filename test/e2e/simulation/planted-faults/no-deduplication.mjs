// A send never reads its deduplication key, so a retry makes a second message.
import { Store } from '../../../../dist/src/platform/store/store.js';

const { transact } = Store.prototype;

Store.prototype.transact = function (reads, ...rest) {
  // A send reads its own key first, and then that of `afterKey`.
  const own = reads.findIndex((read) => read?.table?.name === 'key');
  return transact.call(this, own < 0 ? reads : reads.with(own, undefined), ...rest);
};
