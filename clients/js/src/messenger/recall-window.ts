import type { Result } from '../../../../protocol/calls.js';
import type { Message } from '../../../../protocol/generated/types.js';
import { Timer } from '../timer.js';
import { storedView } from './stored-view.js';
import type { TabCache } from './tab-cache.js';
import { MutableView, type View } from './view.js';
import type { Writer } from './writer.js';

const WINDOW_KEY = 'recallWindow';

/** What the broker said at the last connection. It is stored, so that every tab knows it, also offline. */
interface StoredWindow {
  /** Absent if the broker does not tell. */
  recallWindowMs?: number;
  /** How far the broker's clock is ahead of the device's. */
  skewMs: number;
}

export function saveRecallWindow(writer: Writer, { limits, now }: Result<'connect'>): void {
  const stored: StoredWindow = { recallWindowMs: limits.recallWindowMs, skewMs: now - Date.now() };
  void writer.edit((tx) => tx.put(WINDOW_KEY, stored));
}

/**
 * Returns a view of whether there is still time to recall a message that was sent at `sentAt` by the broker's clock.
 * The view's timer is in `timers` while it has a listener, so that closing the messenger can clear it.
 */
export function recallWindowView(
  cache: TabCache,
  timers: Set<Timer>,
  { sentAt }: Pick<Message, 'sentAt'>,
): View<boolean> {
  const stored = storedView<StoredWindow>(cache, WINDOW_KEY);
  const timer = new Timer();
  const update = (): void => {
    const { recallWindowMs = Infinity, skewMs = 0 } = stored.snapshot() ?? {};
    const remainingMs = sentAt + recallWindowMs - skewMs - Date.now();
    const isOpen = remainingMs > 0;
    if (isOpen && remainingMs < Infinity && timers.has(timer)) timer.set(remainingMs, update);
    else timer.clear();
    if (isOpen !== view.snapshot()) view.set(isOpen);
  };
  let unsubscribe: (() => void) | undefined;
  const view = new MutableView(true, cache.report, (hasListeners) => {
    timer.clear();
    timers[hasListeners ? 'add' : 'delete'](timer);
    unsubscribe?.();
    unsubscribe = hasListeners ? stored.subscribe(update) : undefined;
  });
  return view;
}
