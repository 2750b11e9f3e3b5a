import { findMatch, type ListedConversation, type Message, type Messenger } from 'holdline/messenger';
import type { JSX } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { useChat, useView } from './context.js';
import { formatTimeOrDay, summaryOf, titleOf } from './format.js';
import type { Destination } from './main-view.js';

const DEBOUNCE_MS = 150;
const PAGE_SIZE = 50;
/** How many characters of a hit are shown before the matched word, and after it. */
const [CHARS_BEFORE, CHARS_AFTER] = [24, 48];

/**
 * Chooses what Enter in the search field opens: a conversation whose title matches, or else the newest hit, or else a
 * new chat with that name.
 */
export async function bestMatch(
  messenger: Messenger,
  query: string,
  matching: ListedConversation[],
): Promise<Destination> {
  const listed = matching.find((other) => titleOf(other) === query) ?? matching[0];
  if (listed) return { conversation: listed.conversation };
  const [hit] = await messenger.search(query, { limit: 1 });
  return hit ? { conversation: hit.conversation, id: hit.id } : { conversation: `user:${query}` };
}

export function SearchResults({
  query,
  onOpen,
}: {
  query: string;
  onOpen(destination: Destination): void;
}): JSX.Element {
  const { messenger, reportErrors } = useChat();
  const conversations = useView(messenger.conversations);
  const [found, setFound] = useState<{ hits: Message[]; hasMore: boolean }>();
  const [limit, setLimit] = useState(PAGE_SIZE);
  const [changes, setChanges] = useState(0);

  useEffect(() => setLimit(PAGE_SIZE), [query]);

  // Search again when messages change, because a result may have been recalled or deleted.
  useEffect(() => {
    const unsubscribes = (['update', 'self'] as const).map((name) =>
      messenger.on(name, () => setChanges((count) => count + 1)),
    );
    return () => void unsubscribes.map((unsubscribe) => unsubscribe());
  }, [messenger]);

  useEffect(() => {
    const stale = new AbortController();
    const search = async (): Promise<void> => {
      const messages = await messenger.search(query, { limit: limit + 1, signal: stale.signal });
      setFound({ hits: messages.slice(0, limit), hasMore: messages.length > limit });
    };
    const timer = setTimeout(
      () => reportErrors(search().catch((error) => stale.signal.aborted || Promise.reject(error))),
      DEBOUNCE_MS,
    );
    return () => {
      clearTimeout(timer);
      stale.abort();
    };
  }, [messenger, query, limit, changes]);

  const nameOf = (conversation: string): string =>
    titleOf(conversations.find((listed) => listed.conversation === conversation) ?? { conversation });
  const join = async (): Promise<void> => {
    await messenger.join(query);
    onOpen({ conversation: `room:${query}` });
  };
  const heading = found?.hasMore ? `The newest ${found.hits.length} messages that match` : 'Messages';
  return (
    <>
      <button type="button" class="start" onClick={() => onOpen({ conversation: `user:${query}` })}>
        Chat with <b dir="auto">{query}</b>
      </button>
      <button type="button" class="start" onClick={() => reportErrors(join())}>
        Join the room <b dir="auto">{query}</b>
      </button>
      <h2 class="muted">{found?.hits.length === 0 ? 'No message on this device has that' : heading}</h2>
      {found?.hits.map((message) => (
        <button
          type="button"
          class="line hit"
          key={message.id}
          onClick={() => onOpen({ conversation: message.conversation, id: message.id })}
        >
          <bdi class="title">{nameOf(message.conversation)}</bdi>
          <time class="muted">{formatTimeOrDay(message.sentAt)}</time>
          <span class="preview">
            <bdi class="muted">{message.from}: </bdi>
            <Excerpt message={message} query={query} />
          </span>
        </button>
      ))}
      {found?.hasMore && (
        <button type="button" class="start" onClick={() => setLimit(found.hits.length + PAGE_SIZE)}>
          Show more
        </button>
      )}
    </>
  );
}

/** Shows the part of a message around the matched word. */
function Excerpt({ message, query }: { message: Message; query: string }): JSX.Element {
  // The hits of the previous query stay in view until the next search has finished, and may not match.
  const { before, match, after } = findMatch(message, query) ?? { before: '', match: '', after: summaryOf(message) };
  const [start, end] = [[...before].slice(-CHARS_BEFORE).join(''), [...after].slice(0, CHARS_AFTER).join('')];
  return (
    <bdi>
      {start === before ? start : `…${start}`}
      {match && <mark>{match}</mark>}
      {end === after ? end : `${end}…`}
    </bdi>
  );
}
