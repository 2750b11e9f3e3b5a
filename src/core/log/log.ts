import { PAGE_BYTES } from '../../../protocol/limits.js';
import { CHUNK_SIZE } from '../../lib/chunks.js';
import { timeAfter } from '../../lib/time.js';
import type { WriteTx } from '../../platform/store/batch.js';
import { DamagedRowError } from '../../platform/store/damage.js';
import { partsOf, type StoreKey, sortableNumber, Table } from '../../platform/store/keys.js';
import type { Row, Store } from '../../platform/store/store.js';
import {
  countsAsUnread,
  type DamagedRun,
  ENTRY_STRUCTURES,
  type Entry,
  isInHistory,
  type LogPoint,
  type LogRange,
  type Outline,
  type Position,
  type VoidEntry,
} from './entries.js';
import { damageOf, withStandIns } from './stand-ins.js';

/** The position of a log's newest entry, with a summary of the log that saves readers from scanning it. */
export interface Head extends Position {
  /**
   * The seq of the newest message that is in the history and is not directed to particular users. The search for a
   * conversation's last message starts here.
   */
  said?: number;
  /**
   * The seq of the newest entry that came with an `UnreadAdjustment`, such as a mention, a directed message or a
   * recall. Counting unread messages past this seq needs none of those rows, unless the user has deleted one there.
   */
  irregular?: number;
  /** The end of the history that was imported from another service. That history counts as delivered and read. */
  imported?: LogPoint & { importedAt: number };
  /** Retention has deleted the entries up to this point. */
  trimmed?: LogPoint;
  /** Some user's list index may be up to date with this head, so the next append must mark the conversation as changed. */
  isIndexed?: true;
  /**
   * Present once the clock has been set back between two entries. Times are in order only past `seq`. `from` has the
   * times that the latest such steps went back from.
   */
  setBack?: { seq: number; from: readonly number[] };
}

/** How many steps back a head remembers. */
const MAX_SET_BACKS = 8;
const HEAD_FIELDS = ['seq', 'at', 'counted', 'version', 'said', 'irregular', 'imported', 'trimmed'];

export const heads = new Table<Readonly<Head>>(
  'head',
  { owner: 'log', onErase: { keep: 'A head must outlast its entries, so that no seq is used again.' } },
  { structures: [HEAD_FIELDS, [...HEAD_FIELDS, 'isIndexed']], isImmutable: true },
);
export const entries = new Table<Entry>(
  'entry',
  {
    owner: 'log',
    onErase: { custom: "The user's messages are recalled, and the logs that only the user reads are emptied." },
  },
  { structures: ENTRY_STRUCTURES, uuidField: 'key', rowsPerBlock: 100 },
);
/** The point just before the first entry of each membership version. Keyed by log, then by version. */
export const versionStarts = new Table<LogPoint>('turn', {
  owner: 'log',
  onErase: { keep: 'The rows are about no user.' },
});

export const EMPTY_LOG: Head = { seq: 0, at: 0, counted: 0, version: undefined };

export const pointOf = ({ seq, counted }: LogPoint): LogPoint => ({ seq, counted });

/** The entries of one conversation, under seqs that rise from 1 without holes. */
export class Log {
  /** The key of the log's head. A transaction that appends must read it, which orders it against every other append. */
  readonly head: StoreKey<Readonly<Head>>;

  constructor(readonly id: string) {
    this.head = heads.at(id);
  }

  at(seq: number): StoreKey<Entry> {
    return entries.atOwnerOf(this.head, sortableNumber(seq));
  }

  /** Reads entries without the bodies of large messages. */
  outlinesAt(store: Store, seqs: readonly number[]): Promise<(Outline | undefined)[]> {
    return store.getOutlines(
      seqs.map((seq) => this.at(seq)),
      'body',
    ) as Promise<(Outline | undefined)[]>;
  }

  /**
   * Sets the entry's `seq`, `at` and `counted`, writes it, and returns the new head. The caller sets its `version`.
   * `hasAdjustments` says that the entry comes with unread adjustments, and `time` replaces the clock for an import.
   */
  append(tx: WriteTx, previous: Head | undefined, entry: Entry, hasAdjustments = false, time?: number): Head {
    const head = previous ?? EMPTY_LOG;
    const { version } = entry;
    const seq = head.seq + 1;
    const at = time ?? timeAfter(head.at);
    const counted = head.counted + Number(countsAsUnread(entry));
    entry.seq = seq;
    entry.at = at;
    entry.counted = counted;
    const said = isInHistory(entry) && !entry.details?.to ? seq : head.said;
    const next: Head = {
      seq,
      at,
      counted,
      version,
      said,
      irregular: hasAdjustments ? seq : head.irregular,
      imported: head.imported,
      trimmed: head.trimmed,
    };
    if (at < head.at)
      next.setBack = { seq: head.seq, from: [...(head.setBack?.from ?? []), head.at].slice(-MAX_SET_BACKS) };
    else if (head.setBack) next.setBack = head.setBack;
    tx.put(this.head, next);
    tx.put(this.at(seq), entry);
    if (version !== undefined && version !== head.version)
      tx.put(versionStarts.at(this.id, sortableNumber(version)), pointOf(head));
    return next;
  }

  /** Replaces an entry that no reader needs any more with a tombstone. */
  blank(tx: WriteTx, { seq, counted, at, version }: Position): void {
    const blanked: VoidEntry = { seq, counted, at, version, kind: 'void' };
    tx.put(this.at(seq) as StoreKey, blanked);
  }

  /** The point just before the first entry, up to `head`, that has this version or a later one. */
  async startOfVersion(store: Store, head: Head, version: number): Promise<LogPoint> {
    if (version <= 1) return EMPTY_LOG;
    if (version > (head.version ?? 0)) return head;
    const [start] = await store.scan(versionStarts, this.id, { after: sortableNumber(version - 1), limit: 1 });
    return start?.value ?? head;
  }

  /** Deletes an entry, or all those that a stand-in is for. */
  remove(tx: WriteTx, entry: Entry | VoidEntry): void {
    for (let seq = (damageOf(entry)?.after ?? entry.seq - 1) + 1; seq <= entry.seq; seq++) tx.delete(this.at(seq));
  }

  /** Reads a range. Each run of damaged entries in it comes as one stand-in, with the seq at which the read leaves it. */
  async read(store: Store, range: LogRange): Promise<Row<Entry | VoidEntry>[]> {
    const before = range.before === undefined ? undefined : sortableNumber(range.before);
    let hasDamage = false;
    const onDamage = (): void => {
      hasDamage = true;
    };
    const rows = await store.scan(entries, this.id, { ...range, after: sortableNumber(range.after), before, onDamage });
    if (!hasDamage) return rows;
    const head = (await store.get(this.head)) ?? EMPTY_LOG;
    return withStandIns(rows, range, head, (seq) => store.get(this.at(seq)));
  }

  /** The refusal of a read that needs damaged entries. `conversation` is the reader's name for this log. */
  damageError({ after, before }: DamagedRun, conversation?: string): DamagedRowError {
    const entry = before - after > 2 ? `every entry from ${after + 1} to ${before - 1}` : `entry ${after + 1}`;
    const name = conversation ?? `the log ${partsOf(this.id).join(' / ')}`;
    return new DamagedRowError(this.at(after + 1), `${entry} of ${name}`, { conversation, after, before });
  }

  /** Yields the entries past `after` and up to `through`, in chunks. Throws when it comes to a damaged one. */
  async *readInChunks(store: Store, after: number, through: number): AsyncGenerator<(Entry | VoidEntry)[]> {
    for await (const chunk of this.readPastDamage(store, after, through)) {
      const index = chunk.findIndex(damageOf);
      yield index < 0 ? chunk : chunk.slice(0, index);
      if (index >= 0) throw this.damageError(damageOf(chunk[index] as VoidEntry) as DamagedRun);
    }
  }

  /** The same as `readInChunks`, but with stand-ins for damaged entries. */
  async *readPastDamage(store: Store, after: number, through: number): AsyncGenerator<(Entry | VoidEntry)[]> {
    for (let last = after; last < through; ) {
      const rows = await this.read(store, {
        after: last,
        before: through + 1,
        limit: CHUNK_SIZE,
        maxBytes: PAGE_BYTES,
      });
      last = rows.at(-1)?.value.seq ?? through;
      yield rows.map(({ value }) => value);
      if (last < through) await store.turns.next();
    }
  }

  /**
   * The last seq past `after`, and up to `through`, whose entry is older than `time`. `after` if there is none. The
   * times in that range must be in order: see `Head.setBack`.
   */
  async lastSeqOlderThan(store: Store, time: number, after: number, through: number): Promise<number> {
    let [low, high] = [after, through];
    // A binary search that tries the first entry first, since usually no entry is that old.
    for (let candidate = low + 1; low < high; candidate = Math.ceil((low + high) / 2)) {
      const entry = await store.get(this.at(candidate)).catch(async (error) => {
        if (!(error instanceof DamagedRowError)) throw error;
        return (await this.read(store, { after: candidate - 1, limit: 1 }))[0]?.value;
      });
      if (!entry || entry.at < time) low = candidate;
      else high = candidate - 1;
    }
    return low;
  }
}
