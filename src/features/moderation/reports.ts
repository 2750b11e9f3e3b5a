import { HoldlineError } from '../../../protocol/errors.js';
import { accounts } from '../../core/accounts/accounts.js';
import type { Context } from '../../core/context.js';
import type { WriteTx } from '../../platform/store/batch.js';
import { decodeCursor, fillPage, scanInChunks } from '../../platform/store/paging.js';
import { purgeJournalSoon } from '../../platform/store/purge.js';
import type { Store } from '../../platform/store/store.js';
import type { ModerationHandler } from './context.js';
import { deleteCopy, eraseCopiesFrom, putCopy } from './report-copies.js';
import { messageToReport, withMessage } from './reported-message.js';
import { openReports, type Report, reportIds, reports, type StoredReport } from './tables.js';

const MAX_LATER_NOTES = 20;

export const reportMessage: ModerationHandler<'messages.report'> = async (context, params, { user, override }) => {
  const { store, node, config, kinds, outbox } = context;
  const { conversation, reason, comment } = params;
  const ref = kinds.ref(user, conversation);
  const entry = await messageToReport(context, ref, params);
  const { id: messageId, seq, from } = entry;
  const id = node.nextId();
  const reportIdKey = reportIds.at(user, messageId);
  return store.transact([reportIdKey, openReports.at(user), accounts.at(from)], (tx, [earlier, open = 0, sender]) => {
    if (earlier !== undefined) return { report: earlier };
    if (!override && open >= config.words.openReportsPerUser) {
      const problem = `the user has ${open} open reports, and words.openReportsPerUser is ${config.words.openReportsPerUser}`;
      throw new HoldlineError('limit_reached', `${problem}; wait until some are resolved`, {
        info: { reason: 'open_reports', limit: config.words.openReportsPerUser },
      });
    }
    const report = { id, user, conversation, seq, messageId, from, reason, comment, reportedAt: Date.now() };
    tx.put(reports.at('open', id), report);
    tx.put(reportIdKey, id);
    putCopy(tx, ref, report, entry, sender);
    setOpenCount(tx, user, open + 1);
    outbox.emitUnordered(tx, { type: 'message.reported', data: { report: id, user, conversation, seq } });
    return { report: id };
  });
};

export const listReports: ModerationHandler<'reports.list'> = async (context, { status = 'open', ...page }) => {
  async function* newestFirst(): AsyncGenerator<[string, Report]> {
    const range = { reverse: true, before: decodeCursor(page.cursor) || undefined };
    for await (const rows of scanInChunks(context.store, reports, status, range)) {
      for (const { key, value } of rows) yield [key, await withMessage(context, value)];
    }
  }
  const { items, cursor } = await fillPage(newestFirst(), page);
  return { reports: items, cursor };
};

export const getReport: ModerationHandler<'reports.get'> = async (context, { report }) =>
  withMessage(context, await existingReport(context.store, report));

export const resolveReport: ModerationHandler<'reports.resolve'> = async ({ store }, { report: id, resolution }) => {
  const { user } = await existingReport(store, id);
  const [openKey, resolvedKey] = [reports.at('open', id), reports.at('resolved', id)];
  return store.transact([openKey, resolvedKey, openReports.at(user)], (tx, [report, resolved, open = 0]) => {
    if (!report) {
      if (resolved && resolution) tx.put(resolvedKey, withLaterNote(resolved, resolution));
      return { alreadyResolved: true };
    }
    tx.delete(openKey);
    tx.put(resolvedKey, { ...report, resolvedAt: Date.now(), resolution });
    setOpenCount(tx, user, open - 1);
    return { alreadyResolved: false };
  });
};

/** Adds a note to a resolved report, unless the report has it already, as after a retry. */
function withLaterNote(report: StoredReport, note: string): StoredReport {
  const { resolution, laterNotes = [] } = report;
  if (note === resolution || laterNotes.some((earlier) => earlier.note === note)) return report;
  return { ...report, laterNotes: [...laterNotes, { at: Date.now(), note }].slice(-MAX_LATER_NOTES) };
}

/** The reports that a user has made, past a key and in key order. They hold nothing of the messages' content. */
export async function* reportsOf(
  { store }: Pick<Context, 'store'>,
  user: string,
  after = '',
): AsyncGenerator<[key: string, report: StoredReport]> {
  for await (const rows of scanInChunks(store, reportIds, user, { after })) {
    for (const { key, value: id } of rows) {
      const report = await findReport(store, id);
      if (report) yield [key, report];
    }
  }
}

/** A user's reports for their export. Each has the message as they reported it, and not what it has become since. */
export async function* exportReports(
  context: Pick<Context, 'kinds' | 'store'>,
  user: string,
  after: string,
): AsyncGenerator<[key: string, report: Report]> {
  for await (const [key, report] of reportsOf(context, user, after)) {
    yield [key, { ...(await withMessage(context, report)), message: undefined }];
  }
}

/** Removes the reports that a user has made, and the copies of their messages in others'. It is safe to run again. */
export async function eraseReportsOf(context: Pick<Context, 'logger' | 'store'>, user: string): Promise<void> {
  const { store } = context;
  for await (const rows of scanInChunks(store, reportIds, user)) {
    const found = await Promise.all(rows.map(({ value: id }) => findReport(store, id)));
    const storeKeys = rows.map(({ value: id }) => reports.at('open', id));
    await store.transact([openReports.at(user), ...storeKeys], (tx, [open = 0, ...stillOpen]) => {
      for (const { key, value: id } of rows) {
        tx.delete(reports.at('open', id));
        tx.delete(reports.at('resolved', id));
        tx.delete(reportIds.at(user, key));
      }
      for (const report of found) if (report) deleteCopy(tx, report);
      setOpenCount(tx, user, open - stillOpen.filter(Boolean).length);
    });
  }
  await eraseCopiesFrom(store, user);
  purgeJournalSoon(context);
}

function setOpenCount(tx: WriteTx, user: string, count: number): void {
  if (count > 0) tx.put(openReports.at(user), count);
  else tx.delete(openReports.at(user));
}

async function findReport(store: Store, id: string): Promise<StoredReport | undefined> {
  const [open, resolved] = await store.getMany([reports.at('open', id), reports.at('resolved', id)]);
  return open ?? resolved;
}

async function existingReport(store: Store, id: string): Promise<StoredReport> {
  const report = await findReport(store, id);
  if (report) return report;
  throw new HoldlineError('not_found', `report: there is no ${id}`, { info: { reason: 'no_report' } });
}
