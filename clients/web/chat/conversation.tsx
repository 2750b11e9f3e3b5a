import type { ListedConversation, Message } from 'holdline/messenger';
import type { JSX } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { Absence, useAbsence } from './absence.js';
import { Avatar } from './avatar.js';
import { Composer, type ComposerMode } from './composer.js';
import { useChat, useView } from './context.js';
import type { Departure } from './departures.js';
import { idOf, kindOf, titleOf } from './format.js';
import type { Destination } from './main-view.js';
import { MessageList } from './message-list.js';
import { OutboxStrips } from './outbox-strips.js';
import { LastSeen, UnseenNotice } from './peer.js';

interface Props {
  destination: Destination;
  departure: Departure | undefined;
  onClose(): void;
}

export function ConversationPane({ destination, departure, onClose }: Props): JSX.Element {
  const { messenger, reportErrors } = useChat();
  const { conversation } = destination;
  const listed = useView(messenger.conversations).find((other) => other.conversation === conversation);
  const { typing, items } = useView(messenger.timeline(conversation));
  const [mode, setMode] = useState<ComposerMode>();
  const [isAtEnd, setAtEnd] = useState(true);
  const [kind, title] = [kindOf(conversation), titleOf(listed ?? { conversation, name: departure?.title })];
  const absence = useAbsence(conversation, listed !== undefined, departure);
  useMarkRead(listed, isAtEnd);
  const isGone = mode && !items.some(({ message }) => message.id === mode.message.id && !message.recalled);
  useEffect(() => void (isGone && setMode(undefined)), [isGone]);

  const onAction = (action: ComposerMode['action'], message: Message): void => setMode({ action, message });
  return (
    <main class="pane">
      <header>
        <button type="button" class="quiet back" aria-label="Back to the list" onClick={onClose}>
          ←
        </button>
        <Avatar conversation={conversation} title={title} />
        <div>
          <h1>
            <bdi>{title}</bdi>
          </h1>
          <p class="muted about" aria-live="polite">
            {typing.length > 0 ? (
              `${typing.join(', ')} ${typing.length > 1 ? 'are' : 'is'} typing…`
            ) : (
              <Subtitle conversation={conversation} />
            )}
          </p>
        </div>
        {kind === 'room' && !absence && (
          <button
            type="button"
            class="quiet"
            onClick={() => reportErrors(messenger.leave(idOf(conversation)).then(onClose))}
          >
            Leave
          </button>
        )}
      </header>
      {kind === 'user' && <UnseenNotice user={idOf(conversation)} />}
      {/* Sends that failed stay in view, so that their text is not lost. */}
      {(!absence || items.length > 0) && (
        <MessageList destination={destination} onAction={onAction} onAtEnd={setAtEnd} />
      )}
      {absence && <OutboxStrips conversation={conversation} />}
      {absence ? (
        <Absence conversation={conversation} explanation={absence} />
      ) : kind === 'system' ? (
        <p class="read-only muted">You cannot answer these messages.</p>
      ) : (
        <Composer conversation={conversation} mode={mode} onMode={setMode} />
      )}
    </main>
  );
}

/** Marks the conversation as read, but only while the tab is visible and scrolled to the newest message. */
function useMarkRead(listed: ListedConversation | undefined, isAtEnd: boolean): void {
  const { messenger } = useChat();
  useEffect(() => {
    if (!listed?.unread || !isAtEnd) return;
    // This fails if the device has been kicked. The conversation then stays unread, which needs no error message.
    const mark = (): unknown => document.hidden || messenger.read(listed.conversation).catch(() => {});
    mark();
    document.addEventListener('visibilitychange', mark);
    return () => document.removeEventListener('visibilitychange', mark);
  }, [messenger, listed, isAtEnd]);
}

const KIND_LABELS: Record<string, string> = { group: 'Group', room: 'Room', system: 'System messages' };

function Subtitle({ conversation }: { conversation: string }): JSX.Element {
  const kind = KIND_LABELS[kindOf(conversation)];
  return kind ? <span>{kind}</span> : <LastSeen user={idOf(conversation)} />;
}
