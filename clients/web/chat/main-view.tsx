import type { Messenger } from 'holdline/messenger';
import type { JSX } from 'preact';
import { useEffect, useMemo, useState } from 'preact/hooks';
import { Banner } from './banner.js';
import { ChatContext, useView } from './context.js';
import { ConversationPane } from './conversation.js';
import { useDeparture } from './departures.js';
import { errorMessageOf } from './format.js';
import { disablePush } from './push.js';
import type { Session } from './session.js';
import { Sidebar } from './sidebar.js';

/** A conversation to open, and optionally the id of a message to scroll to. */
export interface Destination {
  conversation: string;
  id?: string;
}

interface HistoryEntry {
  user: string;
  to: Destination | undefined;
}

interface Props {
  messenger: Messenger;
  session: Session;
  onLeave(): void;
}

/**
 * Keeps the open conversation in the browser's history, so that Back returns to the list and a reload keeps it open.
 */
function useDestination(
  user: string,
  first: Destination | undefined,
): [Destination | undefined, (to?: Destination) => void] {
  // The browser's history survives a sign-out, so an entry may belong to another user.
  const destinationOf = (entry: HistoryEntry | null): Destination | undefined =>
    entry?.user === user ? entry.to : undefined;
  const entryFor = (to: Destination | undefined): HistoryEntry => ({
    user,
    to: to && { conversation: to.conversation },
  });
  const [destination, setDestination] = useState(() => {
    const link = new URLSearchParams(location.hash.slice(1));
    const conversation = link.get('user') === user ? link.get('open') : null;
    return destinationOf(history.state) ?? (conversation ? { conversation } : first);
  });
  const navigate = (to?: Destination): void => {
    history.pushState(entryFor(to), '');
    setDestination(to);
  };
  useEffect(() => {
    const onPopState = (): void => setDestination(destinationOf(history.state));
    const onNotificationClick = ({ data, ports }: MessageEvent): void => {
      if (data.user !== user) return;
      navigate({ conversation: data.conversation });
      ports[0]?.postMessage(true);
    };
    history.replaceState(entryFor(destination), '');
    addEventListener('popstate', onPopState);
    navigator.serviceWorker?.addEventListener('message', onNotificationClick);
    return () => {
      removeEventListener('popstate', onPopState);
      navigator.serviceWorker?.removeEventListener('message', onNotificationClick);
    };
  }, []);
  return [destination, navigate];
}

export function MainView({ messenger, session: { group, room }, onLeave }: Props): JSX.Element {
  const [destination, navigate] = useDestination(
    messenger.user,
    group === undefined ? undefined : { conversation: `group:${group}` },
  );
  const [errorMessage, setErrorMessage] = useState<string>();
  const chat = useMemo(
    () => ({
      messenger,
      reportErrors: (work: Promise<unknown>) => void work.catch((error) => setErrorMessage(errorMessageOf(error))),
    }),
    [messenger],
  );
  const unread = useView(messenger.conversations).reduce((sum, { unread }) => sum + unread, 0);
  const { state, error } = useView(messenger.status);
  const departure = useDeparture(messenger, destination?.conversation ?? '', setErrorMessage);

  useEffect(() => {
    if (room !== undefined) chat.reportErrors(messenger.join(room));
  }, [messenger]);
  useEffect(() => {
    document.title = `${unread > 0 ? `(${unread}) ` : ''}${messenger.user} · Holdline`;
  }, [unread, messenger]);
  useEffect(() => {
    // The user has signed out, in this tab or another.
    if (state === 'closed' && !error) onLeave();
  }, [state, error]);

  const signOut = async (): Promise<void> => {
    if (!confirm('Sign out? The messages in this browser are deleted, also any that have not been sent.')) return;
    await disablePush(messenger.user);
    if (state === 'connected') await messenger.api.devices.signOut().catch(errorMessageOf);
    await messenger.forget();
  };

  return (
    <ChatContext.Provider value={chat}>
      <div class="chat" data-open={destination !== undefined}>
        <Banner onSignIn={onLeave} />
        <Sidebar current={destination?.conversation} onOpen={navigate} onSignOut={() => chat.reportErrors(signOut())} />
        {destination ? (
          <ConversationPane
            key={destination.conversation}
            destination={destination}
            departure={departure}
            onClose={() => navigate()}
          />
        ) : (
          <main class="pane nothing muted">Choose a conversation, or start one.</main>
        )}
        {errorMessage && (
          <div class="toast" role="alert">
            <span>{errorMessage}</span>
            <button type="button" onClick={() => setErrorMessage(undefined)}>
              Dismiss
            </button>
          </div>
        )}
      </div>
    </ChatContext.Provider>
  );
}
