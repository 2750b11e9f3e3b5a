import type { ErrorCode } from 'holdline/messenger';
import type { JSX } from 'preact';
import { useChat, useView } from './context.js';
import { errorMessageOf } from './format.js';

const STATE_TEXTS = {
  idle: 'Connecting…',
  connecting: 'Connecting…',
  reconnecting: 'Reconnecting… What you write is sent when the connection is back.',
  offline: 'You are offline. What you write is sent when you are back.',
};

/** The errors that need a new sign-in, and so cannot be fixed by reconnecting. */
export const SIGN_IN_ENDED: ErrorCode[] = ['signed_out', 'token_expired', 'token_revoked', 'unauthorized'];

export function Banner({ onSignIn }: { onSignIn(): void }): JSX.Element | null {
  const { messenger } = useChat();
  const { state, error, storageError } = useView(messenger.status);
  if (state === 'closed' && error) {
    const needsSignIn = SIGN_IN_ENDED.includes(error.code);
    return (
      <div class="banner ended" role="alert">
        {errorMessageOf(error)}
        <button type="button" onClick={() => (needsSignIn ? onSignIn() : messenger.connect())}>
          {needsSignIn ? 'Sign in again' : 'Connect again'}
        </button>
      </div>
    );
  }
  const text = storageError
    ? 'Messages cannot be saved on this device. Free some space, and reload the page.'
    : STATE_TEXTS[state as keyof typeof STATE_TEXTS];
  return (
    <div class="banner" role="status">
      {text}
    </div>
  );
}
