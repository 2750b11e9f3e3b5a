import type { Logger } from 'pino';
import { chunksOf } from '../../lib/chunks.js';
import { unlessDamaged } from '../../platform/store/damage.js';
import { compound, Table } from '../../platform/store/keys.js';
import { collectRows } from '../../platform/store/paging.js';
import type { Range, Row, Store } from '../../platform/store/store.js';
import type { DeliveryState } from './delivery-state.js';

/**
 * How often cursors are saved. Losing a cursor's last move only causes a redelivery, so it need not be saved at once.
 */
const SAVE_EVERY_MS = 1000;

/**
 * Each device's cursor: the seq up to which it needs no entry again. Keyed by user and device, then by conversation.
 */
export const cursors = new Table<number>('cursor', { owner: 'device', onErase: 'delete' });
/** The furthest cursor of any of a user's devices. Keyed by user, then by conversation. */
export const furthestCursors = new Table<number>('delivered', { owner: 'user', onErase: 'delete' });
/**
 * The cursors that a device starts from: a copy of `furthestCursors` made at its first connect. Keyed by user, then by
 * device. The copy is never updated, or an offline phone would miss a new conversation that the desktop has
 * acknowledged.
 */
export const initialCursors = new Table<[conversation: string, seq: number][]>('start', {
  owner: 'user',
  onErase: 'delete',
});

/**
 * A device's `initialCursors`, moved into a row each so that one can be read alone. Keyed by user and device, then by
 * conversation.
 */
export const inheritedCursors = new Table<number>('inheritedCursor', { owner: 'device', onErase: 'delete' });

/** The `orderKey` of the transactions that save a user's cursors. */
export const cursorOrderOf = (user: string): string => `cursors of ${user}`;

const toPair = ({ key, value }: Row<number>): [conversation: string, seq: number] => [key, value];

/** Loads the devices' cursors, and saves those that have moved once a second. */
export class Cursors {
  /** The delivery states whose cursors have moved since they were last saved, by user. */
  readonly #dirty = new Map<string, Set<DeliveryState>>();
  readonly #timer = setInterval(() => this.#flushAll(), SAVE_EVERY_MS).unref();

  constructor(
    private readonly store: Store,
    private readonly logger: Logger,
  ) {}

  /** Returns a device's cursors by conversation. On the device's first connect, it also stores its `initialCursors`. */
  async load(user: string, device: string): Promise<Map<string, number>> {
    const start = await unlessDamaged(this.store.get(initialCursors.at(user, device)), []);
    if (start) return new Map([...start, ...(await this.#scan(user, device, {}))]);
    const found = await collectRows(this.store, furthestCursors, user, toPair);
    await this.store.write((tx) => tx.put(initialCursors.at(user, device), found));
    return new Map(found);
  }

  /**
   * Returns a device's cursors but for the conversations with these prefixes, which `loadSome` can then give. Returns
   * `undefined` on the device's first connect, which needs `load`.
   */
  async loadExcept(user: string, device: string, prefixes: string[]): Promise<Map<string, number> | undefined> {
    const startKey = initialCursors.at(user, device);
    const start = await unlessDamaged(this.store.get(startKey), []);
    if (!start) return undefined;
    for (const chunk of chunksOf(start)) {
      await this.store.write((tx) => {
        for (const [conversation, seq] of chunk) tx.put(inheritedCursors.at(compound(user, device), conversation), seq);
      });
    }
    if (start.length > 0) await this.store.transact([startKey], (tx, [current]) => current && tx.put(startKey, []));
    // The ids with one prefix lie between `prefix:` and `prefix;`.
    const bounds = prefixes.map((prefix) => `${prefix}:`).sort();
    const ranges = ['', ...bounds].map((bound, i) => ({ after: bound.replace(':', ';'), before: bounds[i] }));
    return new Map((await Promise.all(ranges.map((range) => this.#scan(user, device, range)))).flat());
  }

  /** Returns a device's cursors in some conversations, in their order. `loadExcept` must have run for the device. */
  async loadSome(user: string, device: string, conversations: string[]): Promise<number[]> {
    const owner = compound(user, device);
    const storeKeys = conversations.flatMap((id) => [cursors.at(owner, id), inheritedCursors.at(owner, id)]);
    const seqs =
      (await unlessDamaged(this.store.getMany(storeKeys))) ??
      (await Promise.all(storeKeys.map((storeKey) => unlessDamaged(this.store.get(storeKey)))));
    return conversations.map((_, i) => seqs[2 * i] ?? seqs[2 * i + 1] ?? 0);
  }

  /**
   * The seq up to which a device has acknowledged a conversation. If the device is connected to another node, the
   * result may be up to a second out of date.
   */
  async acknowledgedSeq(user: string, device: string, conversation: string): Promise<number> {
    this.flushUser(user);
    return this.store.transact([cursors.at(compound(user, device), conversation)], (_tx, [seq = 0]) => seq);
  }

  markDirty(delivery: DeliveryState): void {
    const deliveries = this.#dirty.get(delivery.ref.user);
    if (deliveries) deliveries.add(delivery);
    else this.#dirty.set(delivery.ref.user, new Set([delivery]));
  }

  /**
   * Starts saving the user's dirty cursors at once, so that they commit no later than the next transaction with
   * `cursorOrderOf(user)`.
   */
  flushUser(user: string): void {
    for (const delivery of this.#dirty.get(user) ?? []) {
      this.#save(delivery).catch((err) => this.logger.warn({ err }, 'could not save a cursor'));
    }
    this.#dirty.delete(user);
  }

  /** Makes a device count as new at its next connect. The caller must delete the device's rows in `cursors`. */
  resetDevice(user: string, device: string): Promise<void> {
    return this.store.write((tx) => tx.delete(initialCursors.at(user, device)));
  }

  close(): void {
    clearInterval(this.#timer);
    this.#flushAll();
  }

  /** A device's cursors in a range. One that it has saved comes after the one that it inherited. */
  async #scan(user: string, device: string, range: Range): Promise<[string, number][]> {
    const scans = [inheritedCursors, cursors].map((table) =>
      collectRows(this.store, table, compound(user, device), toPair, range),
    );
    return (await Promise.all(scans)).flat();
  }

  #flushAll(): void {
    for (const user of this.#dirty.keys()) this.flushUser(user);
  }

  #save({ device, ref: { user, conversation }, cursor }: DeliveryState): Promise<void> {
    const own = cursors.at(compound(user, device), conversation);
    const furthest = furthestCursors.at(user, conversation);
    return this.store.transact(
      [own, furthest],
      (tx, [ownSeq = 0, furthestSeq = 0]) => {
        if (cursor > ownSeq) tx.put(own, cursor);
        if (cursor > furthestSeq) tx.put(furthest, cursor);
      },
      cursorOrderOf(user),
    );
  }
}
