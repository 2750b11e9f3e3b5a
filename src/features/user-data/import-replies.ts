import { HoldlineError, invalidField } from '../../../protocol/errors.js';
import type { MessageHooks } from '../../core/hooks.js';
import { isInHistory, type MessageEntry } from '../../core/log/entries.js';
import type { Log } from '../../core/log/log.js';
import { type StoreKey, sortableNumber, Table } from '../../platform/store/keys.js';
import type { Store } from '../../platform/store/store.js';

/** The seq that each imported message has got, for replies in later calls. Keyed by log, then by `sourceSeq`. */
export const importedSeqs = new Table<number>('importedSeq', {
  owner: 'log',
  onErase: { keep: 'The rows hold only numbers, and go with their messages.' },
});

const keyOf = (log: Log, sourceSeq: number): StoreKey<number> => importedSeqs.at(log.id, sortableNumber(sourceSeq));

export const importedSeqHooks: MessageHooks = {
  appended(tx, { ref, entry }) {
    if (entry.sourceSeq !== undefined) tx.put(keyOf(ref.log, entry.sourceSeq), entry.seq);
  },
  removed(tx, ref, { sourceSeq }) {
    if (sourceSeq !== undefined) tx.delete(keyOf(ref.log, sourceSeq));
  },
};

/** Follows the messages of one call, in order, and points each `replyTo` at the seq that its target has in the log. */
export class ReplyResolver {
  /** The seqs that this call's messages will get, by `sourceSeq`. */
  readonly #seqs = new Map<number, number>();
  #nextSeq: number;

  /** `head` is the log's newest seq before the call. */
  constructor(
    private readonly store: Store,
    private readonly log: Log,
    private readonly head: number,
  ) {
    this.#nextSeq = head + 1;
  }

  async resolve({ details, sourceSeq }: MessageEntry): Promise<void> {
    if (typeof details?.replyTo === 'number') {
      const given = details.replyTo;
      const seq = sourceSeq === undefined ? given : await this.#seqOf(given);
      if (seq === undefined || !(await this.#isMessage(seq))) {
        throw new HoldlineError(
          'not_found',
          `replyTo: no message ${given} has been imported before this one; import it first, or leave replyTo out`,
        );
      }
      details.replyTo = seq;
    }
    if (sourceSeq !== undefined) {
      if (this.#seqs.has(sourceSeq)) throw invalidField('seq', `two messages have ${sourceSeq}`);
      this.#seqs.set(sourceSeq, this.#nextSeq);
    }
    this.#nextSeq++;
  }

  async #seqOf(sourceSeq: number): Promise<number | undefined> {
    return this.#seqs.get(sourceSeq) ?? this.store.get(keyOf(this.log, sourceSeq));
  }

  async #isMessage(seq: number): Promise<boolean> {
    return seq > this.head ? seq < this.#nextSeq : isInHistory(await this.store.get(this.log.at(seq)));
  }
}
