import type { KindRegistry } from '../../core/conversations/kind-registry.js';
import { furthestCursors } from '../../core/delivery/cursors.js';
import { type Entry, isInHistory, type VoidEntry } from '../../core/log/entries.js';
import { EMPTY_LOG, entries, type Head, heads, Log, pointOf } from '../../core/log/log.js';
import { tombstoneAt } from '../../core/log/stand-ins.js';
import { isIntact } from '../../platform/store/codec.js';
import type { RawRow } from '../../platform/store/engine.js';
import { parseSortableNumber, type StoreKey } from '../../platform/store/keys.js';
import type { Store } from '../../platform/store/store.js';
import { startOfLog } from '../backup/check.js';
import { describeLog } from './describe.js';

/** Makes the logs whole again once damaged rows have been dropped: no holes, and a head at the last entry. */
export class LogMender {
  /** The highest seq that each log is known to have used. */
  readonly #lastSeqs = new Map<string, number>();

  constructor(private readonly kinds: KindRegistry) {}

  /** Must be given every row of the store. A cursor counts too, or its device would miss the log's next entries. */
  note([storeKey, bytes]: RawRow): void {
    if (!isIntact(bytes)) return;
    const { table, owner, key } = storeKey;
    if (table === heads) this.#raise(owner, (storeKey.decode(bytes) as Head).seq);
    if (table === entries) this.#raise(owner, parseSortableNumber(key));
    if (table === furthestCursors) this.#raise(this.kinds.ref(owner, key).log.id, storeKey.decode(bytes) as number);
  }

  /** Yields a line for each change that it makes. */
  async *mend(store: Store): AsyncGenerator<string> {
    for (const [id, lastSeq] of this.#lastSeqs)
      for await (const change of this.#mendLog(store, new Log(id), lastSeq))
        yield `${describeLog(this.kinds, id)}: ${change}`;
  }

  #raise(id: string, seq: number): void {
    if (seq > (this.#lastSeqs.get(id) ?? 0)) this.#lastSeqs.set(id, seq);
  }

  async *#mendLog(store: Store, log: Log, lastSeq: number): AsyncGenerator<string> {
    const stored = await store.get(log.head);
    const head: Head = { ...(stored ?? EMPTY_LOG) };
    if (!stored) {
      // Only the head knew how far retention had come, so whatever lies before the first entry counts as trimmed.
      const first = (await log.read(store, { after: 0, limit: 1 }))[0]?.value;
      const seq = (first?.seq ?? lastSeq + 1) - 1;
      if (seq > 0) head.trimmed = pointOf(tombstoneAt(seq, first, head));
    }
    let last = (await startOfLog(store, this.kinds, log, head))?.seq ?? 0;
    async function* fillBefore(end: number, following?: Entry | VoidEntry): AsyncGenerator<string> {
      if (end <= last + 1) return;
      await store.write((tx) => {
        for (let seq = last + 1; seq < end; seq++) tx.put(log.at(seq) as StoreKey, tombstoneAt(seq, following, head));
      });
      yield end === last + 2 ? `entry ${last + 1} is lost` : `the entries from ${last + 1} to ${end - 1} are lost`;
    }
    for await (const chunk of log.readInChunks(store, last, lastSeq)) {
      for (const entry of chunk) {
        yield* fillBefore(entry.seq, entry);
        const { seq, at, counted, version } = entry;
        if (seq > head.seq) Object.assign(head, { seq, at, counted, version });
        if (isInHistory(entry) && !entry.details?.to) head.said = Math.max(head.said ?? 0, seq);
        last = seq;
      }
    }
    yield* fillBefore(lastSeq + 1);
    if (stored?.seq === lastSeq) return;
    await store.write((tx) => tx.put(log.head, { ...head, seq: lastSeq, irregular: lastSeq }));
    yield `its head is rebuilt, at ${lastSeq}`;
  }
}
