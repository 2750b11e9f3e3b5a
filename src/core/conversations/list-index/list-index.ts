import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from 'pino';
import { Rerunner } from '../../../lib/rerunner.js';
import type { WriteTx } from '../../../platform/store/batch.js';
import type { Store } from '../../../platform/store/store.js';
import type { Head } from '../../log/log.js';
import type { KindRegistry } from '../kind-registry.js';
import type { ConversationRef } from '../ref.js';
import { foldChanges, markChanged } from './fold.js';
import { EVERYTHING, listChanges } from './tables.js';

/** Fewer conversations than this are cheap to read from their logs, so they are not worth an index or a fold unasked. */
export const MIN_TO_INDEX = 32;

/** After a fold that no reader has asked for, the next such fold waits this many times as long as it took. */
const REST_RATIO = 20;
const MAX_REST_MS = 30_000;

/** Records what changes in the users' lists of direct conversations, and folds it into their indexes in the background. */
export class ListIndex {
  readonly #folds = new Rerunner((user) => foldChanges(this.store, this.kinds, user));
  readonly #unaskedFolds = new Rerunner((user) => this.#foldIfMany(user));

  constructor(
    private readonly store: Store,
    private readonly kinds: KindRegistry,
    private readonly logger: Logger,
  ) {}

  /** An entry is being appended after `previous`. This writes nothing if the conversation is marked already. */
  appended(tx: WriteTx, ref: ConversationRef, previous: Head | undefined): void {
    if (!previous || previous.isIndexed) this.logChanged(tx, ref);
  }

  /** A log's entries are changing without an append. The transaction must have read the head. */
  logChanged(tx: WriteTx, ref: ConversationRef): void {
    this.stateChanged(tx, ref);
    if (ref.peer !== undefined && ref.kind.isDirect) this.#mark(tx, ref.peer, ref.idFor(ref.peer));
  }

  /** The conversation is changing for `ref.user` alone. The transaction must have read the head, or a row of the user's. */
  stateChanged(tx: WriteTx, { kind, user, conversation }: ConversationRef): void {
    if (kind.isDirect) this.#mark(tx, user, conversation);
  }

  /** Any of the user's conversations may be changing. The transaction must have read a row of the user's. */
  allChanged(tx: WriteTx, user: string): void {
    markChanged(tx, user, EVERYTHING);
  }

  /** Works out a user's whole index again. */
  async rebuild(user: string): Promise<void> {
    await this.store.transact([listChanges.at(user, EVERYTHING)], (tx) => this.allChanged(tx, user));
    await foldChanges(this.store, this.kinds, user);
  }

  /** Starts to fold a user's changes. Nothing depends on its success, since readers allow for unfolded changes. */
  foldSoon(user: string): void {
    this.#inBackground(this.#folds.run(user));
  }

  /** Starts to build the index of a user who has this many direct conversations, unless they are few. */
  buildIfWorthwhile(user: string, conversations: number): void {
    if (conversations >= MIN_TO_INDEX) this.foldSoon(user);
  }

  #mark(tx: WriteTx, user: string, conversation: string): void {
    markChanged(tx, user, conversation);
    // A random sample of the marks finds the users who have many, with no count to keep for each user.
    if (Math.random() * MIN_TO_INDEX < 1) tx.afterCommit(() => this.#inBackground(this.#unaskedFolds.run(user)));
  }

  /**
   * Folds a user's marks if they are many, and then rests. Folds would otherwise keep pace with a user who writes to
   * many chats, and cost as much as the sends. During the rest, a conversation that is marked already costs nothing.
   */
  async #foldIfMany(user: string): Promise<void> {
    const changes = await this.store.scan(listChanges, user, { limit: MIN_TO_INDEX });
    if (changes.length < MIN_TO_INDEX) return;
    const startedAt = performance.now();
    await this.#folds.run(user);
    await sleep(Math.min(REST_RATIO * (performance.now() - startedAt), MAX_REST_MS), undefined, { ref: false });
  }

  #inBackground(work: Promise<void>): void {
    work.catch((err) => {
      if (!this.store.isClosed) this.logger.warn({ err }, 'could not update the index of a conversation list');
    });
  }
}
