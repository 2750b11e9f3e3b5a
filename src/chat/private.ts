import { HoldlineError } from '../../protocol/errors.js';
import { userTopic } from '../delivery/notices.js';
import type { Draft } from '../store/batch.js';
import { type Cell, compound, Table } from '../store/cells.js';
import { isInAudience, isShutOut, type Privacy, privacies, type Relation, relations } from '../users/privacy.js';
import { Log } from './log.js';
import { type Audience, type Facts, Place, type Writing } from './place.js';

/** By user and the other party. */
export const privateChats = new Table<true>('private');

export class PrivatePlace extends Place {
  #writeCells: readonly Cell[] | undefined;
  #audience: Audience | undefined;

  constructor(
    user: string,
    readonly peer: string,
  ) {
    super(user, `user:${peer}`, new Log(user < peer ? compound('p', user, peer) : compound('p', peer, user)));
  }

  override get writeCells(): readonly Cell[] {
    this.#writeCells ??= [privacies.at(this.peer), relations.at(this.peer, this.user)];
    return this.#writeCells;
  }

  /** The other party comes last. */
  override get audience(): Audience {
    const { user, peer, conversation } = this;
    this.#audience ??= [
      [userTopic(user), conversation],
      ...(peer === user ? [] : [[userTopic(peer), `user:${user}`] as const]),
    ];
    return this.#audience;
  }

  override checkWrite(facts: Facts, { config, isFirst }: Writing): void {
    const [privacy, relation] = facts as [Privacy?, Relation?];
    if (this.peer === this.user) return;
    if (isShutOut(privacy, relation))
      throw new HoldlineError('blocked', `${this.peer} takes no messages from this user`);
    if (isFirst && !isInAudience('writeFirst', config, privacy, relation)) {
      throw new HoldlineError('forbidden', `only contacts can write first to ${this.peer}`);
    }
  }

  /** Lets both parties find the conversation. */
  list(draft: Draft): void {
    draft.put(privateChats.at(this.user, this.peer), true);
    draft.put(privateChats.at(this.peer, this.user), true);
  }
}
