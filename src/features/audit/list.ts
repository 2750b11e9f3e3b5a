import { invalidField } from '../../../protocol/errors.js';
import type { Params } from '../../../protocol/methods.js';
import type { Handler } from '../../core/handler.js';
import { decodeCursor, fillPage, scanInChunks } from '../../platform/store/paging.js';
import type { AuditContext } from './settings.js';
import { AUDIT_LOG, type AuditRecord, auditRecords, boundAt } from './tables.js';

export const listRecords: Handler<'audit.list', AuditContext> = async ({ store, config }, params) => {
  const { from = 0, to } = params;
  if (to !== undefined && params.from !== undefined && from >= to) throw invalidField('to', 'must be after from');
  const after = boundAt(Math.max(from, Date.now() - config.audit.retentionMs));
  const before = decodeCursor(params.cursor) || (to === undefined ? undefined : boundAt(to));
  async function* newestFirst(): AsyncGenerator<[string, AuditRecord]> {
    for await (const rows of scanInChunks(store, auditRecords, AUDIT_LOG, { after, before, reverse: true })) {
      for (const { key, value } of rows) if (matches(value, params)) yield [key, value];
    }
  }
  const { items, cursor } = await fillPage(newestFirst(), params);
  return { records: items, cursor };
};

function matches(
  record: AuditRecord,
  { key = record.key, method = record.method, target }: Params<'audit.list'>,
): boolean {
  if (key !== record.key || method !== record.method) return false;
  return target === undefined || [record.as, ...Object.values(record.target).flat()].includes(target);
}
