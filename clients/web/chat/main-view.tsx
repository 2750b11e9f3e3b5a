import type { Messenger } from 'holdline/messenger';
import type { JSX } from 'preact';
import { useEffect, useMemo, useState } from 'preact/hooks';
import { Banner } from './banner.js';
import { ChatContext, useView } from './context.js';
import { ConversationPane } from './conversation.js';
import { useDeparture } from './departures.js';
import { errorMessageOf } from './format.js';
import { useDestination } from './navigation.js';
import { usePaneFocus } from './pane-focus.js';
import type { Session } from './session.js';
import { Sidebar } from './sidebar.js';

/** A conversation to open, and optionally the id of a message to scroll to. */
export interface Destination {
  conversation: string;
  id?: string;
}

interface Props {
  messenger: Messenger;
  session: Session;
  onSignIn(): void;
  onSignOut(): void;
}

export function MainView({ messenger, session, onSignIn, onSignOut }: Props): JSX.Element {
  const { group, room } = session;
  const [destination, navigate] = useDestination(
    session,
    group === undefined ? undefined : { conversation: `group:${group}` },
  );
  usePaneFocus(destination);
  const [errorMessage, setErrorMessage] = useState<string>();
  const chat = useMemo(
    () => ({
      messenger,
      reportErrors: (work: Promise<unknown>) => void work.catch((error) => setErrorMessage(errorMessageOf(error))),
    }),
    [messenger],
  );
  const unread = useView(messenger.conversations).reduce((sum, { unread }) => sum + unread, 0);
  const departure = useDeparture(messenger, destination?.conversation ?? '', setErrorMessage);

  useEffect(() => {
    if (room !== undefined) chat.reportErrors(messenger.join(room));
  }, [messenger]);
  useEffect(() => {
    document.title = `${unread > 0 ? `(${unread}) ` : ''}${messenger.user} · Holdline`;
    return () => {
      document.title = 'Holdline';
    };
  }, [unread, messenger]);

  const signOut = (): void => {
    if (confirm('Sign out? The messages in this browser are deleted, also any that have not been sent.')) onSignOut();
  };

  return (
    <ChatContext.Provider value={chat}>
      <div class="chat" data-open={destination !== undefined}>
        <Banner onSignIn={onSignIn} />
        <Sidebar current={destination?.conversation} onOpen={navigate} onSignOut={signOut} />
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
