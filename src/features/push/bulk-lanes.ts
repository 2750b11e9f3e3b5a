import type { ConversationRef } from '../../core/conversations/ref.js';
import { compound } from '../../platform/store/keys.js';

/** How many sources of one kind can take turns on a node. Any more share lanes with them. */
const LANES_PER_KIND = 8;
/** The counts of recipients and of pushes start again after this long. */
const WINDOW_MS = 10_000;
/** A sender's pushes are bulk once their messages have had this many recipients. */
const MAX_RECIPIENTS_OF_SENDER = 400;
/** A user's pushes are bulk once there have been this many to their devices. */
const MAX_PUSHES_TO_USER = 32;

/** In each window, bulk fan-outs to this many recipients in all may stay in the ordinary queue. See `mustMove`. */
const MAX_UNMOVED_RECIPIENTS = 400;

type SourceKind = 'group' | 'account' | 'sender' | 'recipient';

/**
 * Decides which pushes are bulk, and gives each source of them a lane of its own, so that sources take turns with each
 * other and with ordinary pushes. A source is a large group, an account's bulk sends, or a user who sends or gets many
 * pushes. A lane only decides what waits for what, so nothing is lost when a restart forgets whose it was.
 */
export class BulkLanes {
  /** The lanes of each kind by source, with the source that has been idle the longest first. */
  readonly #lanes: Partial<Record<SourceKind, Map<string, string>>> = {};
  readonly #counts = new Map<string, number>();
  #countedSince = 0;

  ofLargeGroup({ log }: ConversationRef): string {
    return this.#laneOf('group', log.id);
  }

  ofBulkSend(account: string): string {
    return this.#laneOf('account', account);
  }

  /** Counts the recipients of a message. Returns a lane if its sender has had too many of late. */
  ofSender(user: string, recipients: number): string | undefined {
    return this.#count('sender', user, recipients) > MAX_RECIPIENTS_OF_SENDER
      ? this.#laneOf('sender', user)
      : undefined;
  }

  /** Counts a push to one of a user's devices. Returns a lane if the user has had too many of late. */
  ofRecipient(user: string): string | undefined {
    return this.#count('recipient', user, 1) > MAX_PUSHES_TO_USER ? this.#laneOf('recipient', user) : undefined;
  }

  /**
   * Counts the recipients of a bulk fan-out that has begun in the ordinary queue, and returns whether it must move to its
   * lane first. A move costs a commit, which an occasional message to a large group is spared.
   */
  mustMove(recipients: number): boolean {
    return recipients > 1 && this.#count('unmoved', '', recipients) > MAX_UNMOVED_RECIPIENTS;
  }

  #count(kind: SourceKind | 'unmoved', source: string, added: number): number {
    const now = performance.now();
    if (now - this.#countedSince > WINDOW_MS) {
      this.#counts.clear();
      this.#countedSince = now;
    }
    const key = compound(kind, source);
    const count = (this.#counts.get(key) ?? 0) + added;
    this.#counts.set(key, count);
    return count;
  }

  #laneOf(kind: SourceKind, source: string): string {
    this.#lanes[kind] ??= new Map();
    const lanes = this.#lanes[kind];
    const [idlest = source] = lanes.keys();
    const holder = lanes.has(source) || lanes.size < LANES_PER_KIND ? source : idlest;
    const lane = lanes.get(holder) ?? `${kind}${lanes.size}`;
    lanes.delete(holder);
    lanes.set(source, lane);
    return lane;
  }
}
