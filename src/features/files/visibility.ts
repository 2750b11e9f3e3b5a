import type { Context } from '../../core/context.js';
import type { KindRegistry } from '../../core/conversations/kind-registry.js';
import { isVisible } from '../../core/conversations/reader.js';
import type { ConversationRef } from '../../core/conversations/ref.js';
import { type ReadView, viewsOf } from '../../core/conversations/views.js';
import { isMessage } from '../../core/log/entries.js';
import { within } from '../../core/log/intervals.js';
import { partsOf } from '../../platform/store/keys.js';
import type { Row, Store } from '../../platform/store/store.js';
import {
  ANY_MEMBER,
  type AttachmentRow,
  attachmentsByFile,
  fileNotFound,
  files,
  prefixRange,
  type StoredFile,
} from './tables.js';

/** The most attachment rows that one scan reads, so that a check costs no more for a widely forwarded file. */
const SCAN_LIMIT = 100;

/** The conversation, and perhaps the message, in which the user says that they saw the file. */
interface Hint {
  conversation?: string;
  seq?: number;
}

/**
 * Returns the file if the user uploaded it or can see a message that has it attached. Otherwise it throws `not_found`.
 */
export async function visibleFile(
  { store, kinds }: Pick<Context, 'kinds' | 'store'>,
  user: string,
  field: string,
  id: string,
  { conversation, seq }: Hint = {},
): Promise<StoredFile> {
  const file = await store.get(files.at(id));
  if (!file) throw fileNotFound(field, id);
  if (file.owner === user) return file;
  const search = new VisibilitySearch(store, kinds, user, id);
  if (await (conversation === undefined ? search.anywhere() : search.in(kinds.ref(user, conversation), seq)))
    return file;
  throw fileNotFound(field, id);
}

/** Searches for a message that has one file attached and that one user can see. */
class VisibilitySearch {
  constructor(
    private readonly store: Store,
    private readonly kinds: KindRegistry,
    private readonly user: string,
    private readonly file: string,
  ) {}

  async anywhere(): Promise<boolean> {
    const { store, user } = this;
    if (await this.#isAnyVisible(await this.#scanAttachments(user))) return true;
    const shared = await this.#scanAttachments(ANY_MEMBER);
    if (await this.#isAnyVisible(shared)) return true;
    if (shared.length < SCAN_LIMIT) return false;
    // The file is attached to too many messages to check them all, so search the user's own conversations instead.
    for await (const refs of this.kinds.memberRefsOf(store, user))
      for (const ref of refs) if (await this.in(ref)) return true;
    return false;
  }

  /** Checks the message at `seq`, or searches the whole conversation if `seq` is 0, as it is for a relayed message. */
  async in(ref: ConversationRef, seq = 0): Promise<boolean> {
    if (seq === 0) {
      return this.#isAnyVisible(
        await this.#scanAttachments(ref.kind.isDirect ? this.user : ANY_MEMBER, ref.conversation),
      );
    }
    const [view] = await viewsOf(this.store, [ref]);
    return view !== undefined && this.#isVisibleAt(view, seq);
  }

  #scanAttachments(...prefix: string[]): Promise<Row<AttachmentRow>[]> {
    return this.store.scan(attachmentsByFile, this.file, {
      ...prefixRange(...prefix),
      reverse: true,
      limit: SCAN_LIMIT,
    });
  }

  async #isAnyVisible(rows: Row<AttachmentRow>[]): Promise<boolean> {
    const found = rows.map(({ key, value }) => ({ conversation: partsOf(key)[1] as string, attachment: value }));
    const refs = [...new Set(found.map(({ conversation }) => conversation))].map((name) =>
      this.kinds.ref(this.user, name),
    );
    for (const view of await viewsOf(this.store, refs)) {
      for (const { conversation, attachment } of found) {
        if (conversation !== view.ref.conversation) continue;
        if (
          await (attachment.seq === 0
            ? this.#isRelayedVisible(view, attachment)
            : this.#isVisibleAt(view, attachment.seq))
        )
          return true;
      }
    }
    return false;
  }

  async #isVisibleAt(view: ReadView, seq: number): Promise<boolean> {
    const message = seq <= view.head.seq ? await this.store.get(view.ref.log.at(seq)) : undefined;
    if (!isMessage(message) || !message.details?.attachments?.includes(this.file)) return false;
    return isVisible(this.store, view, message);
  }

  /**
   * Whether the user can see a relayed message. A room that stored nothing keeps its version when it ends, so only the
   * time of creation tells it from a later room with the same id.
   */
  async #isRelayedVisible({ ref, access }: ReadView, { at, version }: AttachmentRow): Promise<boolean> {
    const createdAt = ref.createdAt(await this.store.getMany(ref.readKeys));
    return createdAt !== undefined && createdAt <= at && within(access.visible, version);
  }
}
