import type { DailyFigures } from '../../../protocol/generated/types.js';
import type { Account } from '../../core/accounts/accounts.js';
import type { Handler } from '../../core/handler.js';
import type { AccountChange, AccountHooks } from '../../core/hooks.js';
import { DAY_MS } from '../../lib/time.js';
import type { Node } from '../../platform/cluster/node.js';
import type { WriteTx } from '../../platform/store/batch.js';
import {
  compound,
  EVERY_OWNER,
  parseSortableNumber,
  partsOf,
  type StoreKey,
  sortableNumber,
  Table,
} from '../../platform/store/keys.js';
import { scanInChunks } from '../../platform/store/paging.js';

declare module '../../core/accounts/accounts.js' {
  interface Account {
    /** The last UTC day on which the user has been counted as active. */
    activeOn?: number;
  }
}

const DEFAULT_DAYS = 30;

export type DayTotals = Omit<DailyFigures, 'day'>;

export const ZERO_TOTALS: Readonly<DayTotals> = { activeUsers: 0, peakConnections: 0, messagesSent: 0 };

/** The daily totals, by day and node. Each run of a node has its own row, so nodes never contend for one. */
export const dayTotals = new Table<DayTotals>('dayTally', {
  owner: 'day and node',
  onErase: { keep: 'The rows hold only totals.' },
});

/** The UTC day of a time, counted from 1970. */
export const dayOf = (time: number): number => Math.floor(time / DAY_MS);

export const today = (): number => dayOf(Date.now());

export const dayTotalsKey = (node: Node, day: number): StoreKey<DayTotals> =>
  dayTotals.at(compound(sortableNumber(day), node.id));

/** Combines two sets of totals for one day. Each node records the peak of the whole cluster, so peaks are not added. */
export const mergeTotals = (a: DayTotals, b: DayTotals): DayTotals => ({
  activeUsers: a.activeUsers + b.activeUsers,
  peakConnections: Math.max(a.peakConnections, b.peakConnections),
  messagesSent: a.messagesSent + b.messagesSent,
});

/**
 * Counts a user as active on a day, in a transaction that has read `dayTotalsKey(node, day)`. Returns whether it has
 * changed the account. The caller must then write the account, because that is what keeps a user from counting twice.
 */
export function countActiveUser(tx: WriteTx, node: Node, day: number, account: Account): boolean {
  const { activeOn = 0 } = account;
  // A day after tomorrow comes from a wrong clock, and must not keep the user from being counted until then.
  if (activeOn >= day && activeOn <= today() + 1) return false;
  account.activeOn = day;
  const storeKey = dayTotalsKey(node, day);
  const totals = tx.get(storeKey) ?? ZERO_TOTALS;
  tx.put(storeKey, { ...totals, activeUsers: totals.activeUsers + 1 });
  return true;
}

/** Counts a user when they log in. A disconnect counts too, as it may come between midnight and the daily count. */
export function activeUserHooks(node: Node): AccountHooks {
  const counts = ({ cause }: AccountChange): boolean => cause === 'login' || cause === 'disconnect';
  return {
    reads: (change) => (counts(change) ? [dayTotalsKey(node, dayOf(change.at))] : undefined),
    changed(tx, change, account) {
      if (counts(change)) countActiveUser(tx, node, dayOf(change.at), account);
    },
  };
}

export const getDailyStats: Handler<'stats.daily'> = async ({ store }, { days = DEFAULT_DAYS }) => {
  const first = today() - days + 1;
  const sums = new Map<number, DayTotals>();
  for await (const rows of scanInChunks(store, dayTotals, EVERY_OWNER, { after: sortableNumber(first) })) {
    for (const { key, value } of rows) {
      const day = parseSortableNumber(partsOf(key)[0] as string);
      sums.set(day, mergeTotals(sums.get(day) ?? ZERO_TOTALS, value));
    }
  }
  return {
    days: Array.from({ length: days }, (_, i) => ({
      day: new Date((first + i) * DAY_MS).toISOString().slice(0, 10),
      ...(sums.get(first + i) ?? ZERO_TOTALS),
    })),
  };
};
