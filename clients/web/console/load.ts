import { useEffect, useState } from 'preact/hooks';
import { describeError } from './api.js';

/** How often a view reads again what others may change. */
export const REFRESH_MS = 3000;

export interface Loaded<Value> {
  value?: Value;
  error?: string;
  reload(): void;
}

/**
 * Calls `read` on mount, whenever `subject` changes, and every `everyMs` while the tab is visible. A response that
 * arrives after the subject has changed is ignored.
 */
export function useLoad<Value>(read: () => Promise<Value>, subject = '', everyMs?: number): Loaded<Value> {
  const [state, setState] = useState<{ subject: string; value?: Value; error?: string }>({ subject });
  const [round, setRound] = useState(0);
  useEffect(() => {
    let isCurrent = true;
    let timer: number | undefined;
    const run = async (isFirst: boolean): Promise<void> => {
      try {
        const next = isFirst || !document.hidden ? { subject, value: await read() } : undefined;
        if (isCurrent && next) setState(next);
      } catch (error) {
        if (isCurrent)
          setState((old) => ({ ...(old.subject === subject && old), subject, error: describeError(error) }));
      }
      if (isCurrent && everyMs) timer = window.setTimeout(() => run(false), everyMs);
    };
    void run(true);
    return () => {
      isCurrent = false;
      clearTimeout(timer);
    };
  }, [subject, round]);
  return { ...(state.subject === subject && state), reload: () => setRound((old) => old + 1) };
}

export interface Pages<Item> extends Loaded<Item[]> {
  page: number;
  previous?: () => void;
  next?: () => void;
}

const PAGE_ITEMS = 25;

/**
 * Loads a list one page at a time, so that a long list costs no more than a short one. `field` is the property of the
 * result that holds the items.
 */
export function usePages<Field extends string, Result extends Record<Field, unknown[]> & { cursor?: string }>(
  field: Field,
  read: (page: { cursor?: string; limit: number }) => Promise<Result>,
  everyMs?: number,
): Pages<Result[Field][number]> {
  const [cursors, setCursors] = useState<string[]>([]);
  const cursor = cursors.at(-1);
  const { value, ...rest } = useLoad(() => read({ cursor, limit: PAGE_ITEMS }), cursor, everyMs);
  const following = value?.cursor;
  return {
    ...rest,
    value: value?.[field],
    page: cursors.length + 1,
    previous: cursor === undefined ? undefined : () => setCursors(cursors.slice(0, -1)),
    next: following === undefined ? undefined : () => setCursors([...cursors, following]),
  };
}
