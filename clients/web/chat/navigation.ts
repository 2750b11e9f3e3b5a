import { useEffect, useState } from 'preact/hooks';
import type { Destination } from './main-view.js';
import type { Session } from './session.js';
import { loadUserData, saveUserData } from './stored-user.js';

/**
 * The state of an entry in the browser's history. Entries cannot be deleted at a sign-out, so they name no user and no
 * conversation: `place` is an index into the user's stored list of the conversations that they have opened.
 */
interface HistoryEntry {
  id: Session['id'];
  place?: number;
}

const placesOf = (user: string): string[] => loadUserData(user, 'places') ?? [];

function entryFor({ id, user }: Session, to: Destination | undefined): HistoryEntry {
  if (!to) return { id };
  const places = [...new Set([...placesOf(user), to.conversation])];
  saveUserData(user, 'places', places);
  return { id, place: places.indexOf(to.conversation) };
}

function destinationInHistory({ id, user }: Session): Destination | undefined {
  const entry: HistoryEntry | null = history.state;
  const conversation = entry?.id === id && entry.place !== undefined ? placesOf(user)[entry.place] : undefined;
  return conversation === undefined ? undefined : { conversation };
}

/** Reads the link that a notification has opened, and takes it out of the address. */
function takeLink(user: string): Destination | undefined {
  const link = new URLSearchParams(location.hash.slice(1));
  const conversation = link.get('open');
  if (!conversation) return undefined;
  history.replaceState(history.state, '', location.pathname + location.search);
  return link.get('user') === user ? { conversation } : undefined;
}

/**
 * Keeps the open conversation in the browser's history, so that Back returns to the list and a reload keeps it open.
 */
export function useDestination(
  session: Session,
  first: Destination | undefined,
): [Destination | undefined, (to?: Destination) => void] {
  const [destination, setDestination] = useState(
    () => takeLink(session.user) ?? destinationInHistory(session) ?? first,
  );
  const navigate = (to?: Destination): void => {
    history.pushState(entryFor(session, to), '');
    setDestination(to);
  };
  useEffect(() => {
    const onPopState = (): void => setDestination(destinationInHistory(session));
    const onNotificationClick = ({ data, ports }: MessageEvent): void => {
      if (data.user !== session.user) return;
      navigate({ conversation: data.conversation });
      ports[0]?.postMessage(true);
    };
    history.replaceState(entryFor(session, destination), '');
    addEventListener('popstate', onPopState);
    navigator.serviceWorker?.addEventListener('message', onNotificationClick);
    return () => {
      removeEventListener('popstate', onPopState);
      navigator.serviceWorker?.removeEventListener('message', onNotificationClick);
    };
  }, []);
  return [destination, navigate];
}
