import type { Item, Message } from 'holdline/messenger';
import type { JSX } from 'preact';
import { memo } from 'preact/compat';
import { useMemo } from 'preact/hooks';
import { Actions, Reactions } from './actions.js';
import { type Attached, Attachment } from './attachment.js';
import type { ComposerMode } from './composer.js';
import { useChat, useView } from './context.js';
import { bodyFieldOf, errorMessageOf, formatDay, formatTime, kindOf, summaryOf } from './format.js';
import { useSelection } from './selection.js';

const TICKS = { sending: '…', failed: '!', sent: '✓', delivered: '✓✓', read: 'Read' };

interface Props {
  item: Item;
  previous: Message | undefined;
  /** The message that this one replies to, if it is loaded. */
  quoted: Message | undefined;
  isHighlighted: boolean;
  onAction(action: ComposerMode['action'], message: Message): void;
  onSeek(target: string | number): void;
  onEnlarge(picture: Attached): void;
}

/** Shows one message. Its content is always rendered as plain text, and URLs are not turned into links. */
export const MessageRow = memo(function MessageRow({
  item,
  previous,
  quoted,
  isHighlighted,
  onAction,
  onSeek,
  onEnlarge,
}: Props): JSX.Element {
  const selection = useSelection();
  const { message, status } = item;
  const { from, sentAt, replyTo, recalled, editedAt, attachments = [] } = message;
  const isNewDay = !previous || formatDay(previous.sentAt) !== formatDay(sentAt);
  const isFirst = isNewDay || previous.from !== from;
  const showsSender = isFirst && !status && ['group', 'room'].includes(kindOf(message.conversation));
  const text = attachments.length > 0 ? bodyFieldOf(message, 'caption') : summaryOf(message);
  return (
    <div class="row" data-own={status !== undefined} data-first={isFirst} data-marked={isHighlighted}>
      {isNewDay && <time class="day muted">{formatDay(sentAt)}</time>}
      <article class="bubble" tabIndex={-1} {...selection}>
        {showsSender && <bdi class="sender">{from}</bdi>}
        {replyTo !== undefined && <Quote reply={message} loaded={quoted} onClick={() => onSeek(replyTo)} />}
        {attachments.map((file) => (
          <Attachment key={file} file={file} message={message} onEnlarge={onEnlarge} />
        ))}
        {text && (
          <p class={recalled ? 'text recalled' : 'text'} dir="auto">
            {text}
          </p>
        )}
        <span class="meta muted">
          {editedAt && 'edited '}
          {formatTime(sentAt)}
          {status && (
            <span class="ticks" data-status={status} role="img" aria-label={status}>
              {TICKS[status]}
            </span>
          )}
        </span>
        <Reactions message={message} />
        {!recalled && status !== 'sending' && status !== 'failed' && <Actions item={item} onAction={onAction} />}
      </article>
      {status === 'failed' && <SendFailure item={item} />}
    </div>
  );
});

/**
 * Shows the message that a reply answers. `loaded` is that message if the timeline has it, which spares the wait for
 * the database.
 */
function Quote({
  reply,
  loaded,
  onClick,
}: {
  reply: Message;
  loaded: Message | undefined;
  onClick(): void;
}): JSX.Element {
  const { messenger } = useChat();
  const stored = useView(useMemo(() => messenger.quoted(reply), [messenger, reply.replyTo]));
  const quoted = loaded ?? stored;
  return (
    <button type="button" class="quote" onClick={onClick}>
      <bdi>{quoted ? `${quoted.from}: ${summaryOf(quoted).slice(0, 200)}` : 'An earlier message'}</bdi>
    </button>
  );
}

function SendFailure({ item: { message, error } }: { item: Item }): JSX.Element {
  const { messenger, reportErrors } = useChat();
  const key = message.key as string;
  return (
    <p class="failure error" role="alert">
      Not sent. {errorMessageOf(error)}
      <button type="button" class="quiet" onClick={() => reportErrors(messenger.retry(key))}>
        Retry
      </button>
      <button type="button" class="quiet" onClick={() => reportErrors(messenger.discard(key))}>
        Discard
      </button>
    </p>
  );
}
