import { HoldlineError } from '../../../protocol/errors.js';
import { sumByQueue } from '../../platform/jobs/queue.js';
import type { StatsHandler } from './context.js';
import { INTERVAL_MS, mergeSamples } from './samples.js';

export const getLiveStats: StatsHandler<'stats.live'> = async ({ stats, node }, { node: only, after = 0 }) => {
  const isWanted = (id: string): boolean => only === undefined || id === only;
  const recents = isWanted(node.id) ? [stats.recent(after)] : [];
  const others = new Set([...node.peers].filter(isWanted));
  if (recents.length + others.size === 0)
    throw new HoldlineError('not_found', `node: ${only} is not running`, { info: { reason: 'no_node' } });
  const silent = await stats.recentSurvey.ask(
    { after, node: only },
    (_node, recent) => recent && recents.push(recent),
    others,
  );
  return {
    intervalMs: INTERVAL_MS,
    samples: mergeSamples(recents),
    queues: sumByQueue(recents.flatMap(({ queues }) => queues)),
    silent,
  };
};

export const listNodes: StatsHandler<'stats.nodes'> = async ({ stats }) => {
  const nodes = [stats.status()];
  const silent = await stats.statusSurvey.ask(undefined, (_node, status) => nodes.push(status));
  return { nodes: nodes.sort((a, b) => a.startedAt - b.startedAt || a.node.localeCompare(b.node)), silent };
};
