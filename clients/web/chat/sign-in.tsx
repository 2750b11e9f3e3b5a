import type { JSX } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { errorMessageOf } from './format.js';
import { type Credentials, demoSecret, demoSession } from './session.js';

export function SignIn({
  errorMessage,
  onCredentials,
}: {
  errorMessage?: string;
  onCredentials(credentials: Credentials): Promise<void>;
}): JSX.Element {
  const [secret, setSecret] = useState(demoSecret);
  const [text, setText] = useState('');
  const [signInError, setSignInError] = useState<string>();

  useEffect(() => {
    const onHashChange = (): void => setSecret(demoSecret());
    addEventListener('hashchange', onHashChange);
    return () => removeEventListener('hashchange', onHashChange);
  }, []);

  const submit = (event: Event): void => {
    event.preventDefault();
    setSignInError(undefined);
    const credentials = secret ? demoSession(secret, text.trim()) : Promise.resolve({ token: text.trim() });
    credentials.then(onCredentials).catch((error) => setSignInError(errorMessageOf(error)));
  };

  return (
    <form class="sign-in" onSubmit={submit}>
      <h1>Holdline</h1>
      <label>
        {secret ? 'Pick a name' : 'Token'}
        <input
          required
          autofocus
          autocomplete="off"
          spellcheck={false}
          value={text}
          onInput={(event) => setText(event.currentTarget.value)}
        />
      </label>
      <button type="submit" class="primary">
        Start chatting
      </button>
      {(signInError ?? errorMessage) && (
        <p class="error" role="alert">
          {signInError ?? errorMessage}
        </p>
      )}
      {secret ? (
        <p class="muted">
          This demo sign-in is not for production: whoever has the link can be anyone. Open the link in another tab to
          be someone else.
        </p>
      ) : (
        <p class="muted">
          Your app's server gives out tokens. To try it, run <code>holdline token alice</code>.
        </p>
      )}
    </form>
  );
}
