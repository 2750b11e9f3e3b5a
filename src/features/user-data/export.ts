import { type HoldlineError, invalidField } from '../../../protocol/errors.js';
import { parseConversation } from '../../../protocol/ids.js';
import type { Result } from '../../../protocol/methods.js';
import { accounts, describeDevice } from '../../core/accounts/accounts.js';
import type { Context } from '../../core/context.js';
import { ownKind } from '../../core/conversations/own-log.js';
import { isVisible } from '../../core/conversations/reader.js';
import type { ConversationRef } from '../../core/conversations/ref.js';
import { draftOf, userStates } from '../../core/conversations/tables.js';
import { viewsOf } from '../../core/conversations/views.js';
import type { Handler } from '../../core/handler.js';
import type { ExportSection } from '../../core/hooks.js';
import { type MessageEntry, toMessage } from '../../core/log/entries.js';
import { EMPTY_LOG, heads, Log } from '../../core/log/log.js';
import { pacedChunksOf } from '../../lib/chunks.js';
import { EVERY_OWNER } from '../../platform/store/keys.js';
import { decodeCursor, fillPage, scanInChunks } from '../../platform/store/paging.js';
import type { Store } from '../../platform/store/store.js';
import { conversationsOf, messagesIn, type Period } from './messages.js';
import { withAllUsers } from './reactions.js';

type ExportRecord = Result<'data.export'>['records'][number];
/** The position that an export has reached in a section: a key, and a seq under that key. */
type Position = [key: string, seq: number];
type Section = (
  context: Context,
  user: string,
  start: Position | undefined,
  period: Period,
) => AsyncGenerator<[Position, ExportRecord]>;

/** How many logs an export looks into before other work gets its turn. It may want nothing of what it reads there. */
const LOGS_PER_TURN = 10;

export const exportData: Handler<'data.export'> = async (context, { user, from, to, ...page }) => {
  if (from !== undefined && to !== undefined && from >= to) throw invalidField('to', 'must be after from');
  const sections = user === undefined ? new Map([['0', allMessagesSection]]) : userSections(context);
  const [first, ...start] = positionOf(page.cursor);
  const ids = [...sections.keys()];
  if (first !== undefined && !ids.includes(first)) throw badCursor();
  async function* keyed(): AsyncGenerator<[string, ExportRecord]> {
    for (const id of ids.slice(first === undefined ? 0 : ids.indexOf(first))) {
      const records = (sections.get(id) as Section)(context, user ?? '', id === first ? start : undefined, {
        from,
        to,
      });
      for await (const [[key, seq], record] of records) yield [`${id} ${seq} ${key}`, record];
    }
  }
  const { items, cursor } = await fillPage(keyed(), page);
  return { records: items, cursor };
};

const badCursor = (): HoldlineError => invalidField('cursor', 'it is not one that an export gave');

/** Parses an export's cursor into the id of a section, a key and a seq. */
function positionOf(cursor: string | undefined): [section: string | undefined, ...Position] {
  if (!cursor) return [undefined, '', 0];
  const [, section, seq, key] = /^(\S+) (\d{1,15}) (.*)$/s.exec(decodeCursor(cursor)) ?? [];
  if (key === undefined) throw badCursor();
  return [section, key, Number(seq)];
}

/**
 * These sections come first, in this order, and a cursor names each by its index. Any other section follows them and
 * is named in a cursor by its `kind`, so a cursor stays valid when a release adds a section.
 */
const NUMBERED_SECTIONS = ['user', 'relation', 'conversation', 'file', 'report'];

/** The sections of one user's export, in order, by their ids in a cursor. */
function userSections({ hooks }: Pick<Context, 'hooks'>): Map<string, Section> {
  const byKind = new Map([
    ['user', userSection],
    ['conversation', conversationSection],
  ]);
  for (const { exportSections = {} } of hooks.onUserData) {
    for (const [kind, read] of Object.entries(exportSections)) byKind.set(kind, featureSection(kind, read));
  }
  const numbered = NUMBERED_SECTIONS.flatMap((kind, i) =>
    byKind.has(kind) ? [[String(i), byKind.get(kind) as Section] as const] : [],
  );
  return new Map([...numbered, ...[...byKind].filter(([kind]) => !NUMBERED_SECTIONS.includes(kind))]);
}

function featureSection(kind: string, read: ExportSection): Section {
  return async function* (_context, user, [after] = ['', 0]) {
    for await (const [key, data] of read(user, after))
      yield [[key, 0], { kind: kind as ExportRecord['kind'], user, data: { ...data } }];
  };
}

/** One record: the user's devices, and what the features add about the user. */
const userSection: Section = async function* ({ store, node, hooks }, user, start) {
  if (start) return;
  const { devices = [] } = (await store.get(accounts.at(user))) ?? {};
  const data = { devices: devices.map((device) => ({ ...describeDevice(node, device), language: device.language })) };
  for (const hook of hooks.onUserData) await hook.addToUserRecord?.(user, data);
  yield [['', 0], { kind: 'user', user, data }];
};

/**
 * The user's conversations and messages: all that they can see in private and system conversations, and only their own
 * messages elsewhere.
 */
const conversationSection: Section = async function* (context, user, [startName, startSeq] = ['', 0], period) {
  const { store } = context;
  async function* conversations(): AsyncGenerator<string> {
    if (startName && !parseConversation(startName)) throw badCursor();
    if (startName) yield startName;
    for await (const ids of conversationsOf(context, user, { after: startName }))
      for await (const chunk of pacedChunksOf(store.turns, ids, LOGS_PER_TURN)) yield* chunk;
  }
  for await (const conversation of conversations()) {
    const ref = context.kinds.ref(user, conversation);
    const { log } = ref;
    const [head = EMPTY_LOG, state = {}] = await store.getMany([log.head, userStates.at(user, conversation)]);
    const { pinned, tags, notify, read, cleared, touchedAt } = state;
    // Skip a conversation that an erasure has emptied. Nothing else clears one without setting `touchedAt`.
    if (cleared?.seq === head.seq && touchedAt === undefined) continue;
    const [view] = await viewsOf(store, [ref]);
    if (conversation !== startName) {
      const draft = await draftOf(store, user, conversation, state);
      const data = { conversation, hasAccess: view !== undefined, pinned, draft, tags, notify, readSeq: read?.seq };
      yield [[conversation, 0], { kind: 'conversation', user, data }];
    }
    for await (const message of messagesIn(store, log, head, conversation === startName ? startSeq : 0, period)) {
      const isWanted =
        ref.hasWritten(message) || (ref.kind.isDirect && view && (await isVisible(store, view, message)));
      if (isWanted) yield [[conversation, message.seq], await messageRecord(store, ref, message)];
    }
  }
};

const allMessagesSection: Section = async function* ({ store, kinds }, _user, start, period) {
  async function* logs(): AsyncGenerator<string> {
    if (start) yield start[0];
    for await (const rows of scanInChunks(store, heads, EVERY_OWNER, { after: start?.[0] })) {
      const active = rows.filter(({ value }) => value.imported || value.at >= (period.from ?? 0));
      for await (const chunk of pacedChunksOf(store.turns, active, LOGS_PER_TURN)) yield* chunk.map(({ key }) => key);
    }
  }
  for await (const id of logs()) {
    const log = new Log(id);
    if (kinds.kindOfLog(id) === ownKind) continue;
    const head = (await store.get(log.head)) ?? EMPTY_LOG;
    for await (const message of messagesIn(store, log, head, id === start?.[0] ? start[1] : 0, period)) {
      yield [[id, message.seq], await messageRecord(store, kinds.refOfLog(id, message.from), message)];
    }
  }
};

async function messageRecord(
  store: Store,
  { user, conversation, log }: ConversationRef,
  entry: MessageEntry,
): Promise<ExportRecord> {
  const message = toMessage(conversation, entry);
  message.reactions &&= await withAllUsers(store, log, entry.seq, message.reactions);
  return { kind: 'message', user, message };
}
