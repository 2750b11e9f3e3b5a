import { MAX_LIFETIME_MS } from '../../../protocol/campaign-models.js';
import { HoldlineError } from '../../../protocol/errors.js';
import { parseConversation } from '../../../protocol/ids.js';
import { DirectRef } from '../../core/conversations/direct.js';
import type { ConversationKind } from '../../core/conversations/kind.js';
import type { Topics } from '../../core/conversations/ref.js';
import { userTopic } from '../../core/delivery/notices.js';
import { Log } from '../../core/log/log.js';
import { compound } from '../../platform/store/keys.js';

const readOnly = (): HoldlineError =>
  new HoldlineError('forbidden', 'conversation: a system conversation is read-only; an app server uses system.send', {
    info: { reason: 'read_only' },
  });

export const systemKind: ConversationKind = {
  name: 'system',
  prefix: 'system',
  logPrefix: 's',
  isDirect: true,
  isPersonal: true,
  tracksCommands: true,
  // A campaign's message may be meant to wait this long for a device.
  minOfflineWindowMs: MAX_LIFETIME_MS,
  notifyAs: 'system',
  parse(user, conversation) {
    const address = parseConversation(conversation);
    return address?.kind === 'system' ? new SystemRef(user, address.account) : undefined;
  },
  fromLog: ([user = '', account = '']) => new SystemRef(user, account),
};

/** The conversation that holds the messages from one of the app's system accounts to one user. */
export class SystemRef extends DirectRef {
  constructor(
    user: string,
    readonly account: string,
  ) {
    super(systemKind, user, `system:${account}`, new Log(compound('s', user, account)));
  }

  override get topics(): Topics {
    return [{ topic: userTopic(this.user), conversation: this.conversation }];
  }

  override get senders(): string[] {
    return [this.account];
  }

  override async recipients(): Promise<string[]> {
    return [this.user];
  }

  override checkSendable(): void {
    throw readOnly();
  }

  override checkWrite(): void {
    throw readOnly();
  }

  /** The user is never the sender of a system message, even if they have the same id as the account. */
  override hasWritten(): boolean {
    return false;
  }
}
