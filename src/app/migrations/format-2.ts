import { Packer } from '../../../protocol/pack.js';
import { unpack } from '../../../protocol/unpack.js';
import { dedupKeys, storedDedupKey } from '../../core/log/deduplication.js';
import { CHECKSUM_BYTES } from '../../platform/store/codec.js';
import { partsOf } from '../../platform/store/keys.js';
import type { MigrationStep } from '../../platform/store/migration.js';

const out = new Packer();

/**
 * Format 1 has plain MessagePack values with no checksum. Format 2 encodes them with their table's `Codec`. It also
 * stores a long deduplication key as a digest, and puts the time of such a row before its seq.
 */
export const toFormat2: MigrationStep = {
  to: 2,
  convert([text, bytes], tables) {
    let storeKey = tables.parseKey(text);
    const isDedupKey = storeKey.table === dedupKeys;
    if (isDedupKey) {
      const [sender = '', key = ''] = partsOf(storeKey.key);
      storeKey = dedupKeys.at(storeKey.owner, storedDedupKey(sender, key));
    }
    out.start = out.end;
    try {
      const value = unpack(bytes);
      storeKey.table.codec.encode(isDedupKey ? (value as number[]).toReversed() : value, out);
    } catch {
      // A row that was already unreadable must not stop the rest. With a wrong checksum, it is reported as damaged.
      return [String(storeKey), Buffer.concat([bytes, Buffer.alloc(CHECKSUM_BYTES)])];
    }
    return [String(storeKey), out.slice(out.start, out.end - out.start)];
  },
};
