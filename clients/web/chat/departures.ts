import type { Messenger } from 'holdline/messenger';
import { useEffect, useRef, useState } from 'preact/hooks';
import { titleOf } from './format.js';

/** The end of the user's time in a group or room. It keeps the title, which the messenger deletes with the messages. */
export interface Departure {
  title: string;
  explanation: string;
}

/** Puts the `reason` of a `self` event, or the `code` of an `ejected` event, into the user's words. */
function explain(cause: string | undefined, title: string): string {
  if (cause === 'left') return `You left “${title}”.`;
  if (cause === 'removed' || cause === 'not_member') return `You were removed from “${title}”.`;
  if (cause === 'dissolved' || cause === 'not_found') return `“${title}” has ended.`;
  if (cause === 'banned') return `You were banned from “${title}”.`;
  return `You are no longer in “${title}”.`;
}

/**
 * Returns the departure from the open conversation, if this tab has seen one. Departures from other conversations are
 * explained through `notify`, unless the user chose to leave.
 */
export function useDeparture(
  messenger: Messenger,
  open: string,
  notify: (explanation: string) => void,
): Departure | undefined {
  const [departures, setDepartures] = useState<Record<string, Departure | undefined>>({});
  // A channel is left together with its group.
  const openRoot = useRef('');
  openRoot.current = open.startsWith('group:') ? (open.split('/')[0] as string) : open;

  useEffect(() => {
    const titles = new Map<string, string>();
    let wasListed = new Set<string>();
    const set = (conversation: string, departure?: Departure): void =>
      setDepartures((all) => (all[conversation] === departure ? all : { ...all, [conversation]: departure }));
    const onDeparture = (conversation: string, cause: string | undefined): void => {
      const title = titles.get(conversation);
      if (title === undefined) return;
      const explanation = explain(cause, title);
      set(conversation, { title, explanation });
      if (conversation !== openRoot.current && cause !== 'left') notify(explanation);
    };
    const unsubscribes = [
      messenger.conversations.subscribe((list) => {
        for (const listed of list) {
          titles.set(listed.conversation, titleOf(listed));
          if (!wasListed.has(listed.conversation)) set(listed.conversation);
        }
        wasListed = new Set(list.map(({ conversation }) => conversation));
      }),
      messenger.on('self', ({ change, conversation = '', reason }) => {
        if (change === 'left') onDeparture(conversation, reason);
      }),
      messenger.on('ejected', ({ conversation, code }) => onDeparture(conversation, code)),
    ];
    return () => void unsubscribes.map((unsubscribe) => unsubscribe());
  }, [messenger]);
  return departures[openRoot.current];
}
