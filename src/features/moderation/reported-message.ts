// Finding the message that a report is about.
import { HoldlineError, invalidField } from '../../../protocol/errors.js';
import type { Context } from '../../core/context.js';
import { visibleMessage } from '../../core/conversations/reader.js';
import type { ConversationRef } from '../../core/conversations/ref.js';
import { isMessage, type MessageEntry, toMessage } from '../../core/log/entries.js';
import { changeSince } from './report-copies.js';
import { type Report, reportCopies, type StoredReport } from './tables.js';

export async function messageToReport(
  context: Pick<Context, 'kinds' | 'store'>,
  ref: ConversationRef,
  { seq, id }: { seq?: number; id?: string },
): Promise<MessageEntry> {
  const { store, kinds } = context;
  const relay = kinds.relayOf(ref);
  if (id === undefined || !relay) {
    if (seq === undefined) throw invalidField('seq', 'is required, or in a room id');
    return visibleMessage(store, ref, seq);
  }
  const stored = await relay.seqOf(ref, id);
  if (stored !== undefined) return visibleMessage(store, ref, stored);
  ref.requireAccess(await store.getMany(ref.readKeys));
  const message = await relay.find(ref, id);
  if (message) return message;
  throw new HoldlineError('not_found', 'id: the room no longer has that message', { info: { reason: 'no_message' } });
}

/**
 * Adds the message to a report, as it was reported and as it is now, even if the reporter has since left the
 * conversation or deleted the message for themselves.
 */
export async function withMessage(context: Pick<Context, 'kinds' | 'store'>, report: StoredReport): Promise<Report> {
  const entry = await currentMessage(context, report);
  const message = entry && toMessage(report.conversation, entry);
  const copy = await context.store.get(reportCopies.at(report.messageId, report.id));
  return { ...report, message, reportedMessage: copy?.message, changed: copy && changeSince(copy, message) };
}

async function currentMessage(
  context: Pick<Context, 'kinds' | 'store'>,
  report: StoredReport,
): Promise<MessageEntry | undefined> {
  const { store, kinds } = context;
  const ref = kinds.ref(report.user, report.conversation);
  const relay = kinds.relayOf(ref);
  let { seq } = report;
  if (seq === 0 && relay) {
    // Members get a room's message before it is stored, so it may have been reported without its seq.
    const stored = await relay.seqOf(ref, report.messageId);
    if (stored === undefined) return relay.find(ref, report.messageId);
    seq = stored;
  }
  const entry = await store.get(ref.log.at(seq));
  return isMessage(entry) && entry.id === report.messageId ? entry : undefined;
}
