import type { Item, Message } from 'holdline/messenger';
import type { JSX } from 'preact';
import { useMemo } from 'preact/hooks';
import type { ComposerMode } from './composer.js';
import { useChat, useView } from './context.js';
import { kindOf, summaryOf } from './format.js';

const QUICK_REACTIONS = ['👍', '❤️', '😂'];

function useToggleReaction(message: Message): (reaction: string) => void {
  const { messenger, reportErrors } = useChat();
  return (reaction) => reportErrors(messenger.toggleReaction(message, reaction));
}

export function Reactions({ message }: { message: Message }): JSX.Element | null {
  const { user } = useChat().messenger;
  const toggle = useToggleReaction(message);
  if (!message.reactions) return null;
  return (
    <div class="reactions">
      {message.reactions.map(({ reaction, count, users }) => (
        <button
          type="button"
          key={reaction}
          title={users.join(', ')}
          aria-pressed={users.includes(user)}
          onClick={() => toggle(reaction)}
        >
          <bdi>{reaction}</bdi> {count}
        </button>
      ))}
    </div>
  );
}

/** Shows its content while there is time to recall the message, unless a recall of it already waits in the outbox. */
function IfRecallable({ message, children }: { message: Message; children: JSX.Element }): JSX.Element | null {
  const { messenger } = useChat();
  const isInTime = useView(useMemo(() => messenger.inRecallWindow(message), [messenger, message.sentAt]));
  const isWaiting = useView(messenger.outbox).some(
    (entry) => entry.action === 'recall' && entry.target.id === message.id && entry.status === 'sending',
  );
  return isInTime && !isWaiting ? children : null;
}

/** Drops the second click of a double tap, which was aimed at the message before its actions appeared in that place. */
function ignoreDoubleTap(event: MouseEvent): void {
  if (event.detail > 1) event.stopPropagation();
}

/** The buttons to react to, reply to, edit or recall a message. The style sheet decides when and where they show. */
export function Actions({
  item: { message, status },
  onAction,
}: {
  item: Item;
  onAction(action: ComposerMode['action'], message: Message): void;
}): JSX.Element | null {
  const { messenger, reportErrors } = useChat();
  const toggle = useToggleReaction(message);
  const { conversation, type, origin } = message;
  const isInRoom = kindOf(conversation) === 'room';
  if (kindOf(conversation) === 'system') return null;
  const recall = (): void => {
    if (!confirm(`Recall this message for everyone? This cannot be undone.\n\n${summaryOf(message).slice(0, 200)}`))
      return;
    reportErrors(messenger.recall(message));
  };
  const button = (label: string, onClick: () => void): JSX.Element => (
    <button type="button" class="quiet" key={label} onClick={onClick}>
      {label}
    </button>
  );
  return (
    <div class="actions" onClickCapture={ignoreDoubleTap}>
      {!isInRoom && QUICK_REACTIONS.map((reaction) => button(reaction, () => toggle(reaction)))}
      {button('Reply', () => onAction('reply', message))}
      {status && !isInRoom && !origin && type === 'text' && button('Edit', () => onAction('edit', message))}
      {status && <IfRecallable message={message}>{button('Recall', recall)}</IfRecallable>}
    </div>
  );
}
