// What the page says about the other user of a private chat.
import type { JSX } from 'preact';
import { useChat, useView } from './context.js';
import { formatTimeOrDay } from './format.js';

/**
 * Whether this device has no sign that a user exists. The broker shows a user who hides their presence as one who has
 * never connected, so the page cannot say that the name is wrong.
 */
function useIsUnseen(user: string): boolean {
  const { messenger } = useChat();
  const conversation = `user:${user}`;
  const presence = useView(messenger.presence(user));
  const listed = useView(messenger.conversations).find((other) => other.conversation === conversation);
  const { items, isLoading } = useView(messenger.timeline(conversation));
  if (!presence || presence.online || presence.lastSeenAt || isLoading) return false;
  return !listed?.receipts?.delivered && !items.some(({ message }) => message.from === user);
}

export function LastSeen({ user }: { user: string }): JSX.Element | null {
  const presence = useView(useChat().messenger.presence(user));
  const isUnseen = useIsUnseen(user);
  if (!presence) return null;
  if (isUnseen) return <span>Not seen yet</span>;
  const { online, lastSeenAt } = presence;
  return <span>{online ? 'Online' : lastSeenAt ? `Last seen ${formatTimeOrDay(lastSeenAt)}` : 'Offline'}</span>;
}

export function UnseenNotice({ user }: { user: string }): JSX.Element | null {
  if (!useIsUnseen(user)) return null;
  return (
    <p class="unseen" role="status">
      “<bdi>{user}</bdi>” has not been seen here. Check the spelling, including capitals. If it is right, they are new
      or keep their status private, and you can still write to them.
    </p>
  );
}
