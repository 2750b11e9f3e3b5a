import type { CryptoSuite } from '../../protocol/crypto.js';
import type { ReliableBroadcast } from '../platform/cluster/reliable-broadcast.js';
import type { Secrets } from '../platform/config/settings.js';
import type { Platform } from '../platform/platform.js';
import type { DiskMonitor } from '../platform/store/disk-monitor.js';
import type { Table } from '../platform/store/keys.js';
import type { Keyring } from './accounts/api-keys/keyring.js';
import type { Tokens } from './accounts/tokens.js';
import type { KindRegistry } from './conversations/kind-registry.js';
import type { ListIndex } from './conversations/list-index/list-index.js';
import type { Cursors } from './delivery/cursors.js';
import type { UpdateMerger } from './delivery/update-merger.js';
import type { Counters } from './events/counters.js';
import type { Outbox } from './events/outbox.js';
import type { HookLists } from './hooks.js';
import type { Fingerprints } from './log/fingerprints.js';
import type { SendOrderQueue } from './messages/send-order-queue.js';
import type { CoreConfig } from './settings.js';

/**
 * The platform and the core of one broker, which a feature is given when it starts. It holds nothing of any feature.
 * Handlers and workers receive it whole. Other functions name the parts that they need, with `Pick`.
 */
export interface Context<Config extends CoreConfig = CoreConfig> extends Platform {
  readonly config: Config;
  readonly secrets: Secrets;
  /** The WebSocket library that serves this node. */
  readonly transport: 'uws' | 'ws';
  readonly broadcast: ReliableBroadcast;
  readonly disk: DiskMonitor;
  readonly crypto: CryptoSuite;
  readonly tokens: Tokens;
  readonly keyring: Keyring;
  readonly fingerprints: Fingerprints;
  readonly cursors: Cursors;
  readonly updateMerger: UpdateMerger;
  readonly listIndex: ListIndex;
  readonly sendOrder: SendOrderQueue;
  readonly outbox: Outbox;
  readonly counters: Counters;
  readonly kinds: KindRegistry;
  readonly hooks: HookLists;
  /** The tables of every layer and feature. */
  readonly tables: readonly Table<unknown>[];
}
