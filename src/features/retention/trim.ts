import { isMessage } from '../../core/log/entries.js';
import { lastExpiredSeq } from '../../core/log/expiry.js';
import { type Head, type Log, pointOf } from '../../core/log/log.js';
import { reactionOwnerOf, reactionRows } from '../../core/messages/amend.js';
import { partsOf } from '../../platform/store/keys.js';
import { deleteRows } from '../../platform/store/paging.js';
import type { RetentionContext } from './settings.js';

/**
 * Returns how long a log's entries are kept. A kind with no setting of its own gets the longest retention. That
 * includes a user's own log, which records their deletions and so must last as long as any message.
 */
export function retentionOf({ config, kinds }: Pick<RetentionContext, 'config' | 'kinds'>, { id }: Log): number {
  const { sweepMs, ...byKind } = config.retention;
  return (byKind as Record<string, number>)[`${kinds.kindOfLog(id).name}Ms`] ?? Math.max(...Object.values(byKind));
}

/** Removes the entries that are past their retention, oldest first, and yields after each commit. The head stays. */
export async function* trim(
  context: Pick<RetentionContext, 'config' | 'hooks' | 'kinds' | 'listIndex' | 'store'>,
  log: Log,
  swept: Head,
): AsyncGenerator<void> {
  const { store, kinds, hooks } = context;
  const { seq, imported, trimmed } = swept;
  const cutoff = Date.now() - retentionOf(context, log);
  const start = trimmed?.seq ?? 0;
  // Imported history ages from the time of its import. Otherwise it could be deleted as soon as it had arrived.
  if (start === seq || (imported?.importedAt ?? 0) >= cutoff) return;
  const through = await lastExpiredSeq(store, log, swept, cutoff, Math.max(start, imported?.seq ?? 0), seq);
  if (through === start) return;
  for await (const entries of log.readPastDamage(store, 0, through)) {
    const messages = entries.filter(isMessage);
    for (const { seq, details } of messages)
      if (details?.reactions) await deleteRows(store, reactionRows, reactionOwnerOf(log, seq));
    await store.transact([log.head], (tx, [head]) => {
      const last = entries.at(-1);
      if (!head || !last) return;
      if (last.seq > (head.trimmed?.seq ?? 0)) tx.put(log.head, { ...head, trimmed: pointOf(last) });
      for (const entry of entries) log.remove(tx, entry);
      // The id of a direct log has one of its users next to the prefix.
      if (kinds.kindOfLog(log.id).isDirect)
        context.listIndex.logChanged(tx, kinds.refOfLog(log.id, partsOf(log.id)[1] ?? ''));
      for (const message of messages) {
        const ref = kinds.refOfLog(log.id, message.from);
        for (const hook of hooks.onMessage) hook.removed?.(tx, ref, message, 'retention');
      }
    });
    yield;
  }
}
