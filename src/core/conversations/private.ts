import { HoldlineError } from '../../../protocol/errors.js';
import { parseConversation } from '../../../protocol/ids.js';
import type { WriteTx } from '../../platform/store/batch.js';
import { compound, type StoreKey } from '../../platform/store/keys.js';
import { isAllowedByPolicy, isBlocked, type Privacy, privacyKeys, type Relation } from '../accounts/privacy.js';
import { userTopic } from '../delivery/notices.js';
import { Log } from '../log/log.js';
import { DirectRef } from './direct.js';
import type { ConversationKind } from './kind.js';
import type { AccessRows, Topics, WriteAttempt } from './ref.js';
import { directChats } from './tables.js';

export const privateKind: ConversationKind = {
  name: 'private',
  prefix: 'user',
  logPrefix: 'p',
  isDirect: true,
  notifyAs: 'private',
  parse(user, conversation) {
    const address = parseConversation(conversation);
    return address?.kind === 'user' ? new PrivateRef(user, address.user) : undefined;
  },
  fromLog: ([first = '', second = ''], sender) => new PrivateRef(sender, sender === first ? second : first),
};

/** A chat between two users, or of one user with themselves. */
export class PrivateRef extends DirectRef {
  #writeKeys: readonly StoreKey[] | undefined;
  #topics: Topics | undefined;

  constructor(
    user: string,
    override readonly peer: string,
  ) {
    super(
      privateKind,
      user,
      `user:${peer}`,
      new Log(user < peer ? compound('p', user, peer) : compound('p', peer, user)),
    );
  }

  override get writeKeys(): readonly StoreKey[] {
    this.#writeKeys ??= privacyKeys(this.peer, this.user);
    return this.#writeKeys;
  }

  /** The topics of both users, with the peer's last. */
  override get topics(): Topics {
    const { user, peer, conversation } = this;
    if (this.#topics) return this.#topics;
    const own = { topic: userTopic(user), conversation };
    this.#topics = peer === user ? [own] : [own, { topic: userTopic(peer), conversation: `user:${user}` }];
    return this.#topics;
  }

  override get senders(): string[] {
    return [this.user, this.peer];
  }

  override idFor(user: string): string {
    return user === this.user ? this.conversation : `user:${this.user}`;
  }

  override async recipients(): Promise<string[]> {
    return [this.peer];
  }

  override checkWrite(accessRows: AccessRows, { config, isFirst }: WriteAttempt): void {
    const [privacy, relation] = accessRows as [Privacy?, Relation?];
    if (this.peer === this.user) return;
    if (isBlocked(privacy, relation))
      throw new HoldlineError('blocked', `${this.peer} takes no messages from this user`);
    if (isFirst && !isAllowedByPolicy('writeFirst', config, privacy, relation)) {
      throw new HoldlineError('forbidden', `only contacts can write first to ${this.peer}`, {
        info: { reason: 'contacts_only' },
      });
    }
  }

  override index(tx: WriteTx, isFirst: boolean): void {
    super.index(tx, isFirst);
    if (isFirst) tx.put(directChats.at(this.peer, `user:${this.user}`), true);
  }
}
