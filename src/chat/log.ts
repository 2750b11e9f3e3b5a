import type { Draft } from '../store/batch.js';
import { type Cell, sortable, Table } from '../store/cells.js';
import type { Row, Store } from '../store/store.js';
import type { Entry, Position } from './entries.js';

const heads = new Table<Position>('head');
const entries = new Table<Entry>('entry');

export const EMPTY_LOG: Position = { seq: 0, at: 0, counted: 0 };

export interface LogRange {
  /** Exclusive bounds on the seq. */
  after: number;
  before?: number;
  reverse?: boolean;
  limit?: number;
  maxBytes?: number;
}

/** The entries of one conversation, under seqs that rise from 1 without holes. */
export class Log {
  /** A change that appends must read this cell, which orders it against every other append. */
  readonly head: Cell<Position>;

  constructor(readonly id: string) {
    this.head = heads.at(id);
  }

  at(seq: number): Cell<Entry> {
    return entries.at(this.id, sortable(seq));
  }

  /** Adds the entry that `make` builds for the position after `head`. */
  append<Made extends Entry>(
    draft: Draft,
    head: Position | undefined,
    isCounted: boolean,
    make: (position: Position) => Made,
  ): Made {
    const { seq, at, counted } = head ?? EMPTY_LOG;
    const position = { seq: seq + 1, at: Math.max(at, Date.now()), counted: counted + Number(isCounted) };
    const entry = make(position);
    draft.put(this.head, position);
    draft.put(this.at(position.seq), entry);
    return entry;
  }

  read(store: Store, range: LogRange): Promise<Row<Entry>[]> {
    const before = range.before === undefined ? undefined : sortable(range.before);
    return store.scan(entries, this.id, { ...range, after: sortable(range.after), before });
  }

  /** The last seq past `after`, and up to `through`, whose entry is older than `time`. `after` if there is none. */
  async lastBefore(store: Store, time: number, after: number, through: number): Promise<number> {
    let [low, high] = [after, through];
    // Usually nothing is that old, which the first entry settles.
    for (let probe = low + 1; low < high; probe = Math.ceil((low + high) / 2)) {
      const entry = await store.get(this.at(probe));
      if (!entry || entry.at < time) low = probe;
      else high = probe - 1;
    }
    return low;
  }
}
