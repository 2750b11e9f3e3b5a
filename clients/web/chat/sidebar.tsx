import type { ListedConversation } from 'holdline/messenger';
import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { Avatar } from './avatar.js';
import { useChat, useView } from './context.js';
import { formatTimeOrDay, kindOf, summaryOf, titleOf } from './format.js';
import { isForInputMethod } from './input-method.js';
import type { Destination } from './main-view.js';
import { PushButton } from './push-button.js';
import { bestMatch, SearchResults } from './search.js';
import { useUnsent } from './unsent.js';

interface Props {
  current: string | undefined;
  onOpen(destination: Destination): void;
  onSignOut(): void;
}

export function Sidebar({ current, onOpen, onSignOut }: Props): JSX.Element {
  const { messenger, reportErrors } = useChat();
  const stored = useView(messenger.conversations);
  const unsent = useUnsent(current);
  // A chat whose first message is still in the outbox is not stored yet.
  const conversations: ListedConversation[] = [
    ...[...unsent.keys()]
      .filter((conversation) => !stored.some((listed) => listed.conversation === conversation))
      .map((conversation) => ({ conversation, unread: 0, mentions: 0, readSeq: 0 })),
    ...stored,
  ];
  const [query, setQuery] = useState('');
  const isSearching = query.trim() !== '';
  const open = (destination: Destination): void => {
    if (!destination.id) setQuery('');
    onOpen(destination);
  };
  const shown = conversations.filter((listed) => titleOf(listed).toLowerCase().includes(query.trim().toLowerCase()));
  const onKeyDown = (event: KeyboardEvent): void => {
    if (event.key !== 'Enter' || isForInputMethod(event) || !isSearching) return;
    event.preventDefault();
    reportErrors(bestMatch(messenger, query.trim(), shown).then(open));
  };

  return (
    <nav class="sidebar" aria-label="Conversations">
      <header>
        <strong>
          <bdi>{messenger.user}</bdi>
        </strong>
        <PushButton />
        <button type="button" class="quiet" onClick={onSignOut}>
          Sign out
        </button>
      </header>
      <input
        type="search"
        aria-label="Search, or start a chat"
        placeholder="Search, or start a chat"
        value={query}
        onKeyDown={onKeyDown}
        onInput={(event) => setQuery(event.currentTarget.value)}
      />
      <div class="lines">
        {shown.map((listed) => (
          <ConversationRow
            key={listed.conversation}
            listed={listed}
            isCurrent={listed.conversation === current}
            hasFailure={unsent.get(listed.conversation) === true}
            onOpen={open}
          />
        ))}
        {isSearching && <SearchResults query={query.trim()} onOpen={open} />}
        {!isSearching && shown.length === 0 && (
          <p class="muted">No conversations yet. Type a name above to start one.</p>
        )}
      </div>
    </nav>
  );
}

function ConversationRow({
  listed,
  isCurrent,
  hasFailure,
  onOpen,
}: {
  listed: ListedConversation;
  isCurrent: boolean;
  hasFailure: boolean;
  onOpen: Props['onOpen'];
}): JSX.Element {
  const { conversation, lastMessage, unread, mentions } = listed;
  const title = titleOf(listed);
  const isShared = ['group', 'room'].includes(kindOf(conversation));
  return (
    <button type="button" class="line" aria-current={isCurrent} onClick={() => onOpen({ conversation })}>
      <Avatar conversation={conversation} title={title} />
      <bdi class="title">{title}</bdi>
      <time class="muted">{lastMessage && formatTimeOrDay(lastMessage.sentAt)}</time>
      <span class="preview muted">
        {hasFailure && <strong class="error">Not sent · </strong>}
        {lastMessage && isShared && <bdi>{lastMessage.from}: </bdi>}
        <bdi>{lastMessage ? summaryOf(lastMessage).slice(0, 200) : 'No messages yet'}</bdi>
      </span>
      {unread > 0 && (
        <span class="badge">
          {mentions > 0 && '@ '}
          {unread > 999 ? '999+' : unread}
          <span class="visually-hidden"> unread</span>
        </span>
      )}
    </button>
  );
}
