import { HoldlineError, invalidField } from '../../../protocol/errors.js';
import { pacedChunksOf } from '../../lib/chunks.js';
import { StartError } from '../../lib/start-error.js';
import { partsOf } from '../../platform/store/keys.js';
import { scanInChunks } from '../../platform/store/paging.js';
import { type Store, skipDamage } from '../../platform/store/store.js';
import type { Relay } from '../messages/relay.js';
import { type ConversationKind, type ExpandedRoot, ROOTS_PER_CHUNK } from './kind.js';
import type { ConversationRef, KindTraits } from './ref.js';
import { directChats } from './tables.js';

/** Conversations in chunks, between which other work gets its turn. A user may have too many to hold at once. */
export type RefChunks = AsyncIterable<ConversationRef[]>;

/** The kinds of conversation that a broker has. Every id of a conversation or of a log is resolved here. */
export class KindRegistry {
  readonly #byPrefix = new Map<string, ConversationKind>();
  readonly #byLogPrefix = new Map<string, ConversationKind>();
  readonly #relays = new Map<KindTraits, Relay>();

  readonly directKinds: readonly ConversationKind[];

  constructor(private readonly all: readonly ConversationKind[]) {
    this.directKinds = all.filter(({ isDirect }) => isDirect);
    for (const kind of all) {
      const other = this.#byPrefix.get(kind.prefix) ?? this.#byLogPrefix.get(kind.logPrefix);
      if (other)
        throw new StartError(
          `the conversation kinds ${other.name} and ${kind.name} share a prefix; change the newer one`,
        );
      this.#byPrefix.set(kind.prefix, kind);
      this.#byLogPrefix.set(kind.logPrefix, kind);
    }
  }

  /** The conversation that a user means by an id. Throws `not_found` if the id is of no kind. */
  ref(user: string, conversation: string): ConversationRef {
    const ref = this.#kindOf(conversation)?.parse(user, conversation);
    if (ref) return ref;
    throw new HoldlineError('not_found', `conversation: there is no ${conversation}`);
  }

  /** Like `ref`, for the methods that relayed conversations lack, such as read markers and reactions. */
  nonRelayedRef(user: string, conversation: string): ConversationRef {
    const ref = this.ref(user, conversation);
    if (ref.kind.isRelayed) throw invalidField('conversation', `this method is not for ${ref.kind.name}s`);
    return ref;
  }

  kindOfLog(id: string): ConversationKind {
    const [prefix = ''] = partsOf(id);
    const kind = this.#byLogPrefix.get(prefix);
    if (kind) return kind;
    throw new Error(`the store has a log with the prefix ${prefix}, which is of no kind of conversation`);
  }

  /** See `ConversationKind.fromLog`. */
  refOfLog(id: string, sender: string): ConversationRef {
    return this.kindOfLog(id).fromLog(partsOf(id).slice(1), sender);
  }

  /** Whether the conversation is of a kind that users are members of. */
  hasMembers(conversation: string): boolean {
    return this.#kindOf(conversation)?.membership !== undefined;
  }

  /** Yields, in chunks, the user's conversations that have no list of members: the private and the system ones. */
  async *directRefsOf(store: Store, user: string): RefChunks {
    for await (const rows of scanInChunks(store, directChats, user, { onDamage: skipDamage }))
      yield rows.map(({ key }) => this.ref(user, key));
  }

  /** Yields, in chunks, the conversations that a user means by some ids. */
  async *refsOf(store: Store, user: string, conversations: readonly string[]): RefChunks {
    for await (const chunk of pacedChunksOf(store.turns, conversations)) yield chunk.map((id) => this.ref(user, id));
  }

  /** The direct conversations in which `sender` can write to the user, whether or not they exist. */
  directRefsWith(user: string, sender: string): ConversationRef[] {
    return this.directKinds.flatMap((kind) => kind.parse(user, `${kind.prefix}:${sender}`) ?? []);
  }

  /** See `MembershipIndex.rootsOf`. */
  async rootsOf(store: Store, user: string): Promise<string[]> {
    return (await Promise.all(this.all.map(({ membership }) => membership?.rootsOf(store, user) ?? []))).flat();
  }

  async expand(store: Store, user: string, roots: readonly string[]): Promise<ExpandedRoot[]> {
    const expanding = this.all.map((kind) => {
      const own = roots.filter((root) => this.#kindOf(root) === kind);
      return own.length > 0 && kind.membership ? kind.membership.expand(store, user, own) : [];
    });
    return (await Promise.all(expanding)).flat();
  }

  /** Yields, in chunks, the conversations that the user may be a member of, with those inside them. */
  async *memberRefsOf(store: Store, user: string): RefChunks {
    for await (const roots of pacedChunksOf(store.turns, await this.rootsOf(store, user), ROOTS_PER_CHUNK)) {
      const refs = (await this.expand(store, user, roots)).flatMap(({ refs }) => refs);
      yield* pacedChunksOf(store.turns, refs);
    }
  }

  /** The feature of a kind that `isRelayed` calls this when it starts. */
  setRelay(kind: ConversationKind, relay: Relay): void {
    this.#relays.set(kind, relay);
  }

  relayOf({ kind }: ConversationRef): Relay | undefined {
    return kind.isRelayed ? this.#relays.get(kind) : undefined;
  }

  #kindOf(conversation: string): ConversationKind | undefined {
    const colon = conversation.indexOf(':');
    return this.#byPrefix.get(colon < 0 ? conversation : conversation.slice(0, colon));
  }
}
