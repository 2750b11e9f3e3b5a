import { invalidField } from '../../../protocol/errors.js';
import type { WebhookData } from '../../../protocol/webhooks.js';
import { accounts } from '../../core/accounts/accounts.js';
import type { Context } from '../../core/context.js';
import type { Outbox } from '../../core/events/outbox.js';
import { isMessage, toMessage } from '../../core/log/entries.js';
import { isUndelivered } from '../../core/messages/tracking.js';
import type { Job, Queue } from '../../platform/jobs/queue.js';
import type { PushConfig } from '../push/index.js';
import { plainTextOf } from '../push/index.js';
import { SystemRef } from './kind.js';

/** Messages from one system account that are to be escalated if they are still undelivered when the job runs. */
export interface EscalationJob {
  account: string;
  messages: [user: string, seq: number][];
}

export const escalations: Queue<EscalationJob> = { name: 'escalation', concurrency: 4 };

export function checkCanEscalate(outbox: Outbox): void {
  if (outbox.isWanted('message.undelivered')) return;
  throw invalidField('escalate', 'no endpoint in webhooks takes message.undelivered');
}

export async function escalate(
  context: Pick<Context<PushConfig>, 'config' | 'outbox' | 'store'>,
  { payload: { account, messages }, finish }: Job<EscalationJob>,
): Promise<void> {
  const storeKeys = messages.map(([user, seq]) => new SystemRef(user, account).log.at(seq));
  const found = await context.store.getMany(messages.map(([user]) => accounts.at(user)));
  await finish(storeKeys, (tx, entries) => {
    for (const [i, [user]] of messages.entries()) {
      const entry = entries[i];
      if (!isMessage(entry) || !isUndelivered(entry)) continue;
      const { text = plainTextOf(context.config, entry, found[i]?.devices.at(-1)?.language), campaign } =
        entry.tracking ?? {};
      const data: WebhookData<'message.undelivered'> = {
        user,
        text,
        campaign,
        message: toMessage(`system:${account}`, entry),
      };
      context.outbox.emitUnordered(tx, { type: 'message.undelivered', copy: { message: entry.id, user, data } });
    }
  });
}
