import type { ErrorCode } from 'holdline/messenger';
import type { JSX } from 'preact';
import { useChat, useView } from './context.js';

const STATE_TEXTS = {
  idle: 'Connecting…',
  connecting: 'Connecting…',
  reconnecting: 'Reconnecting… What you write is sent when the connection is back.',
  offline: 'You are offline. What you write is sent when you are back.',
};

/** The texts for errors that need a new sign-in, and so cannot be fixed by reconnecting. */
export const SIGN_IN_ENDED_TEXTS: Partial<Record<ErrorCode, string>> = {
  signed_out: 'This device has been signed out.',
  token_expired: 'Your sign-in has expired.',
  token_revoked: 'Your sign-in has been revoked.',
  unauthorized: 'The broker does not accept this token.',
};

const DISCONNECT_TEXTS: Partial<Record<ErrorCode, string>> = {
  ...SIGN_IN_ENDED_TEXTS,
  kicked: 'You were disconnected here, because you signed in on another device.',
  replaced: 'You were disconnected here, because this chat was opened in another tab.',

  banned: 'You have been banned.',
};

export function Banner({ onSignIn }: { onSignIn(): void }): JSX.Element | null {
  const { messenger } = useChat();
  const { state, error, storageError } = useView(messenger.status);
  if (state === 'closed' && error) {
    const needsSignIn = error.code in SIGN_IN_ENDED_TEXTS;
    return (
      <div class="banner ended" role="alert">
        {DISCONNECT_TEXTS[error.code] ?? `You were disconnected: ${error.message}`}
        <button type="button" onClick={() => (needsSignIn ? onSignIn() : messenger.connect())}>
          {needsSignIn ? 'Sign in again' : 'Connect again'}
        </button>
      </div>
    );
  }
  const text = storageError
    ? `Messages cannot be saved on this device: ${storageError}`
    : STATE_TEXTS[state as keyof typeof STATE_TEXTS];
  return (
    <div class="banner" role="status">
      {text}
    </div>
  );
}
