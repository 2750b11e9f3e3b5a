import { useEffect, useRef } from 'preact/hooks';
import { useChat, useView } from './context.js';
import { errorMessageOf, titleOf } from './format.js';

/**
 * Returns the conversations that have something in the outbox, each with whether any of it has failed. It also tells
 * the user of each new failure outside the open conversation, since on a phone the list is then out of sight.
 */
export function useUnsent(current: string | undefined): Map<string, boolean> {
  const { messenger, reportErrors } = useChat();
  const entries = useView(messenger.outbox);
  const failed = entries.filter(({ status }) => status === 'failed');
  const knownFailures = useRef(failed);
  useEffect(() => {
    const isNew = (key: string): boolean => !knownFailures.current.some((known) => known.key === key);
    const fresh = failed.find(({ key, conversation }) => conversation !== current && isNew(key));
    knownFailures.current = failed;
    if (!fresh) return;
    const listed = messenger.conversations.snapshot().find(({ conversation }) => conversation === fresh.conversation);
    reportErrors(Promise.reject(new Error(`Not sent to ${titleOf(listed ?? fresh)}. ${errorMessageOf(fresh.error)}`)));
  }, [entries]);
  return new Map([...entries, ...failed].map(({ conversation, status }) => [conversation, status === 'failed']));
}
