import type { MethodName } from '../../../protocol/methods.js';
import type { Context } from '../../core/context.js';
import type { Handler } from '../../core/handler.js';
import type { BadgeCounter } from './badge-counter.js';
import type { BulkLanes } from './bulk-lanes.js';
import type { Provider, SendResult } from './providers/provider.js';
import type { PushConfig } from './settings.js';

/** The context of the push feature. */
export interface PushContext extends Context<PushConfig> {
  /** The configured providers, by name. */
  readonly providers: ReadonlyMap<string, Provider>;
  /** This node's count of attempts to push, by outcome. */
  readonly attempts: Record<SendResult['outcome'], number>;
  readonly badgeCounter: BadgeCounter;
  readonly bulkLanes: BulkLanes;
}

export type PushHandler<Name extends MethodName> = Handler<Name, PushContext>;
