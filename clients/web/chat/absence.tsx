import type { JSX } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { useChat, useView } from './context.js';
import type { Departure } from './departures.js';
import { idOf, kindOf } from './format.js';

const REFUSALS: Record<string, string> = {
  not_member: 'You are not in this group.',
  not_found: 'This group no longer exists.',
};

/** Returns why the user is not in a group or room, or undefined if they are in it or it is not known yet. */
export function useAbsence(
  conversation: string,
  isListed: boolean,
  departure: Departure | undefined,
): string | undefined {
  const { messenger } = useChat();
  const isConnected = useView(messenger.status).state === 'connected';
  const [refusal, setRefusal] = useState<string>();
  const kind = kindOf(conversation);

  // A group that is not listed may only be hidden or still loading, so the broker is asked.
  useEffect(() => {
    if (isListed) return setRefusal(undefined);
    if (kind !== 'group' || !isConnected) return;
    const stale = new AbortController();
    messenger.api.conversations
      .get({ conversation }, { signal: stale.signal })
      .catch(({ code }) => stale.signal.aborted || setRefusal(REFUSALS[code]));
    return () => stale.abort();
  }, [messenger, conversation, isListed, isConnected]);

  if (isListed) return undefined;
  return departure?.explanation ?? (kind === 'room' ? 'You are not in this room.' : refusal);
}

/** Stands in for the composer in a group or room that the user is not in. */
export function Absence({ conversation, explanation }: { conversation: string; explanation: string }): JSX.Element {
  const { messenger, reportErrors } = useChat();
  return (
    <div class="absence" role="status">
      <p>{explanation}</p>
      {kindOf(conversation) === 'room' && (
        <button type="button" class="primary" onClick={() => reportErrors(messenger.join(idOf(conversation)))}>
          Join
        </button>
      )}
    </div>
  );
}
