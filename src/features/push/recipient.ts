import type { NotifyLevel, PushOptions } from '../../../protocol/generated/types.js';
import { type Account, accounts, type Device, isOnline } from '../../core/accounts/accounts.js';
import { isInForce } from '../../core/accounts/mutes.js';
import type { Context } from '../../core/context.js';
import { isVisible } from '../../core/conversations/reader.js';
import { type ConversationRef, canSee } from '../../core/conversations/ref.js';
import { lastSent, userStates } from '../../core/conversations/tables.js';
import type { ReadView } from '../../core/conversations/views.js';
import { isInAudience, isMessage, type MessageEntry } from '../../core/log/entries.js';
import { EMPTY_LOG } from '../../core/log/log.js';
import { isShieldedFrom } from '../../core/messages/blocking.js';
import { compound } from '../../platform/store/keys.js';
import type { CollapseGroupRow } from './collapse-groups.js';
import type { PushContext } from './context.js';
import { endOfDailyWindow } from './quiet-hours.js';
import { type Address, type Outcome, type Preferences, preferences, seen } from './tables.js';

/** What is decided for a push. With `dueAt` the push stays pending until then, and without it the push is dropped. */
export type Decision = Pick<Outcome, 'status' | 'detail' | 'dueAt'>;

export const USER_BANNED: Decision = { status: 'banned', detail: 'the user is banned' };

/**
 * The address to push a message to. There is none if the device had no token when the message was sent, or is outside
 * the message's audience.
 */
export function addressFor({ device, push }: Device, message: MessageEntry, options: PushOptions): Address | undefined {
  if ((push?.since ?? Infinity) > message.at || !isInAudience(message, device)) return undefined;
  return (options.voip ? push?.voip : undefined) ?? push?.alert;
}

/**
 * Whether the user may see the message without a push: this device is online, or another is in the foreground. An open
 * socket does not prove delivery, so it only delays the push by `push.graceMs`.
 */
export function mayBeActive({ node }: Pick<Context, 'node'>, account: Account, device: Device): boolean {
  return isOnline(node, device) || account.devices.some((other) => isOnline(node, other) && !other.isInBackground);
}

/** The ways in which a message calls for one user's attention. */
export interface Attention {
  /** The message mentions the user by name, or replies to a message of theirs. */
  isForMe?: boolean;
  isForEveryone?: boolean;
}

export function levelAllows(level: NotifyLevel, { isForMe, isForEveryone }: Attention): boolean {
  const mentions = isForMe || isForEveryone;
  return { all: true, mentions, mentionsOfMe: isForMe, mentionsOfEveryone: isForEveryone, none: false }[level] === true;
}

/** One user's access, read position and notification settings in one conversation, which decide their pushes. */
export class Recipient {
  private constructor(
    private readonly context: Pick<PushContext, 'config' | 'store'>,
    readonly ref: ConversationRef,
    /** Absent if the user has no access to the conversation. */
    private readonly view: ReadView | undefined,
    readonly preferences: Preferences,
    readonly readSeq: number,
    /**
     * The notification level that applies, which is the most specific one that is set. `source` is for `push.explain`.
     */
    private readonly effectiveLevel: readonly [source: string, level: NotifyLevel],
    /** The name of the group, with that of the channel if there is one. */
    readonly groupName: string | undefined,
  ) {}

  static async load(context: Pick<PushContext, 'config' | 'store'>, ref: ConversationRef): Promise<Recipient> {
    const { user, conversation, log } = ref;
    const parent = ref.parent === undefined ? undefined : userStates.at(user, ref.parent);
    const [head = EMPTY_LOG, state = {}, parentState, lastSentPosition, userPreferences = {}, ...accessRows] =
      await context.store.getMany([
        log.head,
        userStates.at(user, conversation),
        parent,
        lastSent.at(user, conversation),
        preferences.at(user),
        ...ref.readKeys,
      ]);
    const access = ref.access(accessRows);
    const defaults = ref.notificationDefaults(accessRows);
    const levels = [
      [parent ? "the user's level for the channel" : "the user's level for the conversation", state.notify],
      ["the user's level for the conversation", parentState?.notify],
      ["the user's level for this kind of conversation", ref.kind.notifyAs && userPreferences[ref.kind.notifyAs]],
      ...defaults.levels,
      ['push.level', context.config.push.level],
    ];
    const effectiveLevel = levels.find(([, level]) => level !== undefined) as [string, NotifyLevel];

    const readSeq = Math.max(state.read?.seq ?? 0, lastSentPosition?.seq ?? 0);
    const view = access && { ref, access, head, state };
    return new Recipient(context, ref, view, userPreferences, readSeq, effectiveLevel, defaults.title);
  }

  /** The notification level that applies outside quiet hours. */
  get level(): NotifyLevel {
    return this.effectiveLevel[1];
  }

  /** Whether the message is one that the user's devices are sent. */
  receives(message: MessageEntry): boolean {
    const { view, ref } = this;
    if (!view || ref.hasWritten(message)) return false;
    return canSee(ref.user, view.access, message) && (message.version ?? 0) >= view.access.joined;
  }

  /** The reason not to push a message to a device at this time, or `undefined` if it should be pushed. */
  async skipReason(
    account: Account,
    device: Device,
    message: MessageEntry,
    options: PushOptions,
  ): Promise<Decision | undefined> {
    const { user, conversation } = this.ref;
    if (message.details?.recalled) return { status: 'recalled' };
    const seenSeq = await this.context.store.get(seen.at(compound(user, device.device), conversation));
    if (message.seq <= (seenSeq ?? 0)) return { status: 'delivered' };
    return (
      (await this.hardSkipReason(account, device, message, options)) ?? (await this.#unwelcomeReason(message, options))
    );
  }

  /** The reasons to skip a push that also apply to replacing a recalled message's notification. */
  async hardSkipReason(
    account: Account,
    device: Device,
    message: MessageEntry,
    options: PushOptions,
  ): Promise<Decision | undefined> {
    const { store, config } = this.context;
    if (isInForce(account.bannedUntil)) return USER_BANNED;
    if (device.session === undefined && Date.now() - device.lastSeenAt > config.devices.idleMs) {
      return { status: 'no_token', detail: 'it has been away for longer than devices.idleMs' };
    }
    if (!this.view || !this.receives(message)) return { status: 'not_recipient' };
    if (message.seq <= this.readSeq) return { status: 'read' };
    if (Date.now() >= expiryOf(this.context, message, options)) return { status: 'expired' };
    return (await isVisible(store, this.view, message)) ? undefined : { status: 'read' };
  }

  /** Whether the message replies to one that the user wrote. */
  async isRepliedToBy({ details }: MessageEntry): Promise<boolean> {
    if (typeof details?.replyTo !== 'number') return false;
    const original = await this.context.store.get(this.ref.log.at(details.replyTo));
    return isMessage(original) && this.ref.hasWritten(original);
  }

  /** The reason, if any, that the user is not to be disturbed by this message: its sender, or the user's levels. */
  async #unwelcomeReason(message: MessageEntry, { silent }: PushOptions): Promise<Decision | undefined> {
    const { store } = this.context;
    const { user, kind } = this.ref;
    const { from, details, ignoresBlocks } = message;
    // The sender of a system message is not a user, though a user may have the same id.
    const [sender, isShielded] =
      kind.notifyAs === 'system'
        ? []
        : await Promise.all([store.get(accounts.at(from)), isShieldedFrom(store, user, message)]);
    // An erasure recalls the sender's messages one by one, and may not have come to this one yet.
    if (sender?.erasure === 'begun') return { status: 'recalled', detail: 'the sender is being erased' };
    if (!ignoresBlocks && isInForce(sender?.bannedUntil)) return { status: 'banned', detail: 'the sender is banned' };
    const isForMe = details?.mentions?.includes(user) || (await this.isRepliedToBy(message));
    if (isShielded && (kind.isDirect || details?.to || isForMe)) return { status: 'blocked' };
    return silent ? undefined : this.#muteReason({ isForMe, isForEveryone: !isShielded && details?.mentionsEveryone });
  }

  #muteReason(attention: Attention): Decision | undefined {
    const { quietHours } = this.preferences;
    const [source, level] = this.effectiveLevel;
    const muted: Decision | undefined = levelAllows(level, attention)
      ? undefined
      : { status: 'muted', detail: `${source} is ${level}` };
    const dueAt = quietHours && endOfDailyWindow(quietHours, Date.now());
    if (!quietHours || dueAt === undefined) return muted;
    if (levelAllows(quietHours.level ?? 'none', attention)) return undefined;
    return quietHours.mode === 'hold' ? (muted ?? { status: 'held', dueAt }) : { status: 'quiet_hours' };
  }
}

/** The status of a pending push whose lifetime has ended while its collapse group waited to retry, if it has. */
export function exhaustedStatus(
  context: Pick<PushContext, 'config'>,
  row: CollapseGroupRow | undefined,
  message: MessageEntry,
  options: PushOptions,
): Decision | undefined {
  return row?.failures && Date.now() >= expiryOf(context, message, options)
    ? { status: 'retries_exhausted' }
    : undefined;
}

export const expiryOf = (
  { config }: Pick<PushContext, 'config'>,
  { at, tracking }: MessageEntry,
  { ttlMs }: PushOptions,
): number =>
  Math.min(at + (ttlMs ?? (tracking?.expiresAt ? Infinity : config.push.ttlMs)), tracking?.expiresAt ?? Infinity);
