import type { JSX } from 'preact';
import { useMemo, useState } from 'preact/hooks';
import { Api, ApiContext } from './api.js';
import { clearDrafts } from './drafts.js';
import { Frame } from './frame.js';
import { SignIn } from './sign-in.js';

/** Where the API key is stored. The name includes the path, because one origin may serve several brokers. */
const STORAGE_KEY = `holdline.apiKey:${location.pathname}`;

export function App(): JSX.Element {
  const [key, setKey] = useState(sessionStorage.getItem(STORAGE_KEY));
  const [reason, setReason] = useState<string>();
  const signIn = (given: string): void => {
    sessionStorage.setItem(STORAGE_KEY, given);
    setKey(given);
  };
  const signOut = (why?: string): void => {
    sessionStorage.removeItem(STORAGE_KEY);
    clearDrafts();
    setReason(why);
    setKey(null);
  };
  const api = useMemo(() => key && new Api(key, () => signOut('The API key no longer works.')), [key]);
  if (!api) return <SignIn reason={reason} onKey={signIn} />;
  return (
    <ApiContext.Provider value={api}>
      <Frame onSignOut={() => signOut()} />
    </ApiContext.Provider>
  );
}
