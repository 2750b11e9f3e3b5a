import type { Notice, ReceivedNotice } from '../../platform/pubsub/notices.js';
import { OutgoingEvent } from '../../platform/pubsub/outgoing-event.js';
import type { Context } from '../context.js';
import { markedConversations } from '../conversations/list-index/fold.js';
import { ownRef } from '../conversations/own-log.js';
import { type ConversationRef, canSee } from '../conversations/ref.js';
import { type ReadView, viewsOf } from '../conversations/views.js';
import type { SyncPoint } from '../hooks.js';
import { type DeliverableEntry, type Entry, isMessage, isSentTo, type OwnEntry, toEvent } from '../log/entries.js';
import { within } from '../log/intervals.js';
import { CatchUp, type CatchUpSink } from './catch-up.js';
import { DeliveryState } from './delivery-state.js';
import { type CursorView, cursorViewsOf, directBacklog } from './direct-backlog.js';
import type { Peer } from './peer.js';
import { type MembershipListener, RootSubscriptions } from './root-subscriptions.js';
import type { MergeSink, ReceivedEntry } from './update-merger.js';

/**
 * Sends one connection every log entry past its cursors, in order. A live entry goes straight out only if it is the
 * very next one in its conversation. Otherwise the conversation is behind and `CatchUp` reads it from the log, so that
 * no entry overtakes another and none is missed. Updates that come in quick succession wait in the `UpdateMerger`.
 */
export class Feed implements MembershipListener, CatchUpSink, MergeSink {
  readonly #deliveries = new Map<string, DeliveryState>();
  readonly #catchUp: CatchUp;
  readonly #roots: RootSubscriptions;
  /** The loaded cursors of the conversations that have no `DeliveryState` yet. */
  #unusedCursors: Map<string, number> | undefined;
  #isLive = false;
  /** The user has a list index, so the cursor of a direct conversation is loaded only when it is needed. */
  #loadsOnDemand = false;

  constructor(
    private readonly context: Pick<
      Context,
      'config' | 'cursors' | 'hooks' | 'kinds' | 'listIndex' | 'router' | 'store' | 'updateMerger'
    >,
    private readonly peer: Peer,
    readonly user: string,
    private readonly device: string,
  ) {
    this.#catchUp = new CatchUp(context, peer, this);
    this.#roots = new RootSubscriptions(context, this);
  }

  async load(): Promise<void> {
    const { user, device } = this;
    const { cursors, kinds, store } = this.context;
    const marked = await markedConversations(store, user);
    const directPrefixes = kinds.directKinds.map(({ prefix }) => prefix);
    const notDirect = marked && (await cursors.loadExcept(user, device, directPrefixes));
    this.#unusedCursors = notDirect ?? (await cursors.load(user, device));
    this.#loadsOnDemand = notDirect !== undefined;
    for (const delivery of this.#deliveries.values()) this.#resume(delivery);
    await Promise.all([this.#readHeads(marked), this.#roots.load()]);
    if (this.#unusedCursors.size === 0) this.#unusedCursors = undefined;
  }

  /**
   * Reads the heads and the user's list of roots again, after notices may have been lost. A root that is already
   * subscribed to gets its own `lost` notice, and is refreshed by that.
   */
  async resync(): Promise<void> {
    const marked = this.#loadsOnDemand ? await markedConversations(this.context.store, this.user) : undefined;
    await Promise.all([this.#readHeads(marked), this.#roots.discover()]);
  }

  start(previous: SyncPoint): void {
    this.#isLive = true;
    this.#catchUp.start(this.user, previous);
  }

  /** The ref of a conversation that this feed delivers. A send reuses it rather than parsing the id again. */
  refOf(conversation: string): ConversationRef | undefined {
    return this.#deliveries.get(conversation)?.ref;
  }

  onNotice(received: ReceivedNotice): void {
    const { notice } = received;
    if (notice.kind === 'signal') this.#forwardSignal(received, notice);
    if (notice.kind !== 'entry') return;
    const { conversation, entry } = notice;
    let delivery = this.#deliveries.get(conversation);
    if (this.#lacksAccess(conversation, delivery)) return;
    if (entry.seq === 0) {
      const shouldSend = this.#isLive && !this.hasSent(entry) && (!delivery || this.#isVisible(delivery, notice));
      if (shouldSend) this.#emit(conversation, notice, received);
      return;
    }
    if (entry.kind === 'self') this.#applyOwnChange(entry.change);
    if (!delivery) {
      delivery = this.#addDelivery(this.context.kinds.ref(this.user, conversation));
      if (delivery.awaitsCursor) this.#loadDirect([conversation]).catch((error) => this.onError(error));
    }
    delivery.head = Math.max(delivery.head, entry.seq);
    delivery.activeAt = entry.at;
    if (delivery.awaitsCursor) return;
    const isNext = entry.seq === delivery.sent + 1;
    const mayMerge = this.#isLive && (!isNext || notice.target !== undefined);
    if (mayMerge && this.context.updateMerger.take(this, delivery, received as ReceivedEntry)) return;
    if (isNext && this.#canSendLive(delivery, notice)) this.#sendLive(delivery, received as ReceivedEntry);
    else this.#catchUpIfBehind(delivery);
  }

  sendHeld(delivery: DeliveryState, entries: Iterable<ReceivedEntry>): void {
    for (const received of entries) {
      if (!this.#canSendLive(delivery, received.notice)) break;
      if (received.notice.entry.seq > delivery.sent) this.#sendLive(delivery, received);
    }
    this.#catchUpIfBehind(delivery);
  }

  deliver(delivery: DeliveryState, item: DeliverableEntry, received?: ReceivedNotice): void {
    const { entry } = item;
    if (this.hasSent(entry) || (isMessage(entry) && !isSentTo(entry, this.device))) {
      this.passOver(delivery, entry.seq);
      return;
    }
    delivery.markSent(entry.seq);
    if (isMessage(entry) && !delivery.ref.hasWritten(entry)) delivery.receivedSeq = entry.seq;
    this.#emit(delivery.ref.conversation, item, received);
  }

  passOver(delivery: DeliveryState, seq: number): void {
    if (delivery.passOver(seq)) this.context.cursors.markDirty(delivery);
  }

  async acknowledge(conversation: string, seq: number): Promise<void> {
    const { context, device } = this;
    const delivery = this.#deliveries.get(conversation);
    if (!delivery || delivery.awaitsCursor) return;
    const before = delivery.cursor;
    if (delivery.acknowledge(seq)) context.cursors.markDirty(delivery);
    const { ref } = delivery;
    const delivered = Math.min(seq, ref.kind.tracksCommands ? delivery.head : delivery.receivedSeq);
    if (delivered <= before) return;
    const { isInBackground } = this.peer;
    const ack = { ref, device, after: Math.max(before, delivery.gapEnd), seq: delivered, isInBackground };
    // Most acknowledgements concern one feature at most, and `Promise.all` would double their cost.
    let pending: Promise<unknown> | undefined;
    for (const hook of context.hooks.onConversation) {
      const work = hook.acknowledged?.(ack);
      if (work) pending = pending ? Promise.all([pending, work]) : work;
    }
    await pending;
  }

  /**
   * Applies the user's current access to the conversations of one root. The state of a conversation that they can no
   * longer read is kept. Otherwise, if access returned, delivery would restart from the cursor and repeat entries.
   */
  onAccessChanged(views: ReadView[], before: readonly string[]): void {
    for (const conversation of before) {
      const delivery = this.#deliveries.get(conversation);
      if (delivery && !views.some(({ ref }) => ref.conversation === conversation)) delivery.hasLostAccess = true;
    }
    for (const view of views) this.#applyView(view);
  }

  onError(error: unknown): void {
    this.peer.end(error);
  }

  hasSent(entry: Entry): boolean {
    return isMessage(entry) && entry.device === this.device && entry.from === this.user;
  }

  close(): void {
    this.#isLive = false;
    this.#catchUp.close();
    this.#roots.close();
    this.context.cursors.flushUser(this.user);
  }

  /** Reads the own log and the direct conversations that may matter. `marked` is the user's `markedConversations`. */
  async #readHeads(marked: string[] | undefined): Promise<void> {
    const { context, user } = this;
    const { store, kinds, listIndex } = context;
    await this.#applyViewsOf([ownRef(user)]);
    let count = 0;
    if (this.#loadsOnDemand) {
      // A conversation that this feed delivers already may await a cursor, or have had a deletion whose notice was lost.
      const followed = [...this.#deliveries.values()].filter(({ ref }) => ref.kind.isDirect);
      await this.#loadDirect(followed.map(({ ref }) => ref.conversation));
      for await (const found of directBacklog(context, user, this.device, marked)) this.#applyCursorView(found);
    } else {
      for await (const refs of kinds.directRefsOf(store, user)) {
        count += refs.length;
        await this.#applyViewsOf(refs);
      }
    }
    if (!marked && !this.#loadsOnDemand) listIndex.buildIfWorthwhile(user, count);
    else if (marked?.length !== 0) listIndex.foldSoon(user);
  }

  async #applyViewsOf(refs: ConversationRef[]): Promise<void> {
    for (const view of await viewsOf(this.context.store, refs)) if (view.head.seq > 0) this.#applyView(view);
  }

  async #loadDirect(conversations: string[]): Promise<void> {
    const { context, user, device } = this;
    const refs = context.kinds.refsOf(context.store, user, conversations);
    for await (const found of cursorViewsOf(context, user, device, refs)) this.#applyCursorView(found);
  }

  #applyCursorView({ view, cursor }: CursorView): void {
    const delivery = this.#deliveries.get(view.ref.conversation) ?? this.#addDelivery(view.ref);
    if (delivery.awaitsCursor) delivery.resumeFrom(cursor);
    delivery.awaitsCursor = false;
    this.#applyView(view);
  }

  #applyView({ ref, access, head, state }: ReadView): void {
    const delivery = this.#deliveries.get(ref.conversation) ?? this.#addDelivery(ref);
    delivery.access = access;
    delivery.hasUncheckedBacklog ||= delivery.hasLostAccess;
    delivery.hasLostAccess = false;
    delivery.head = Math.max(delivery.head, head.seq);
    delivery.activeAt = Math.max(delivery.activeAt, head.at);
    delivery.deletedThrough = Math.max(delivery.deletedThrough, state.cleared?.seq ?? 0, state.lastDeleted ?? 0);
    // A device may acknowledge a message from an earlier connection before this one has sent it again.
    delivery.receivedSeq = Math.max(delivery.receivedSeq, head.said ?? 0);
    if (delivery.sent >= delivery.head) delivery.hasUncheckedBacklog = false;
    this.#catchUpIfBehind(delivery);
  }

  #addDelivery(ref: ConversationRef): DeliveryState {
    const delivery = new DeliveryState(this.device, ref);
    this.#deliveries.set(ref.conversation, delivery);
    this.#resume(delivery);
    return delivery;
  }

  #resume(delivery: DeliveryState): void {
    delivery.awaitsCursor = this.#loadsOnDemand && delivery.ref.kind.isDirect === true;
    delivery.resumeFrom(this.#unusedCursors?.get(delivery.ref.conversation) ?? 0);
    this.#unusedCursors?.delete(delivery.ref.conversation);
  }

  /** Whether an entry can be sent from its notice. Only the store knows if the user has deleted an update's message. */
  #canSendLive({ hasLostAccess, deletedThrough }: DeliveryState, { target }: DeliverableEntry): boolean {
    return this.#isLive && !hasLostAccess && (target === undefined || target.seq > deletedThrough);
  }

  #sendLive(delivery: DeliveryState, received: ReceivedEntry): void {
    const { notice } = received;
    if (this.#isVisible(delivery, notice)) this.deliver(delivery, notice, received);
    else this.passOver(delivery, notice.entry.seq);
  }

  #catchUpIfBehind(delivery: DeliveryState): void {
    if (delivery.sent < delivery.head) this.#catchUp.add(delivery);
  }

  /** Applies the entries of the user's own log that affect delivery: joining a root, and deleting messages. */
  #applyOwnChange({ change, conversation = '', seqs = [], through = 0 }: OwnEntry['change']): void {
    if (change === 'joined') this.#roots.refresh(conversation);
    const delivery = change === 'deleted' ? this.#deliveries.get(conversation) : undefined;
    if (delivery) delivery.deletedThrough = Math.max(delivery.deletedThrough, through, ...seqs);
  }

  /**
   * Whether the user has no access to a conversation. One that has members gets its `DeliveryState` from its root's
   * subscription, so if it has none, the user cannot read it.
   */
  #lacksAccess(conversation: string, delivery: DeliveryState | undefined): boolean {
    return delivery ? delivery.hasLostAccess : this.context.kinds.hasMembers(conversation);
  }

  #isVisible({ access }: DeliveryState, { entry, target }: DeliverableEntry): boolean {
    const message = isMessage(entry) ? entry : target;
    return message ? canSee(this.user, access, message) : within(access.visible, entry.version);
  }

  #forwardSignal(received: ReceivedNotice, { name, params, except }: Notice<'signal'>): void {
    if (!this.#isLive || except === this.user) return;
    if (this.#lacksAccess(params.conversation, this.#deliveries.get(params.conversation))) return;
    received.event ??= new OutgoingEvent(name, params);
    this.peer.emit(received.event);
  }

  #emit(conversation: string, item: DeliverableEntry, received: ReceivedNotice | undefined): void {
    let outgoing = received?.event;
    if (!outgoing) {
      const { event, params } = toEvent(conversation, item);
      outgoing = new OutgoingEvent(event, params);
      if (received) received.event = outgoing;
    }
    this.peer.emit(outgoing);
  }
}
