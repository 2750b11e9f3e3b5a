import { HoldlineError } from '../../protocol/errors.js';
import { isClusterHealthy, partitionedError } from '../platform/cluster/node.js';
import type { Context } from './context.js';

/** Why this node should be given no traffic, or `undefined` if it is ready. */
export function whyNotReady(context: Pick<Context, 'disk' | 'node' | 'router'>): HoldlineError | undefined {
  if (!isClusterHealthy(context)) return partitionedError();
  const cause = context.node.isReady ? context.disk.trouble : 'the store is away';
  return cause === undefined ? undefined : new HoldlineError('unavailable', cause);
}
