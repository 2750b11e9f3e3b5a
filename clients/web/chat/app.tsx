import { Messenger, userOf } from 'holdline/messenger';
import type { JSX } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { SIGN_IN_ENDED } from './banner.js';
import { errorMessageOf } from './format.js';
import { MainView } from './main-view.js';
import {
  type Credentials,
  dropToken,
  hasEnded,
  restoreSession,
  type Session,
  socketUrl,
  startSession,
  tidyTab,
  userOfTab,
} from './session.js';
import { SignIn } from './sign-in.js';
import { eraseFormerUsers, signOut } from './sign-out.js';
import { loadUser } from './stored-user.js';

const ERASE_FAILED =
  "Your messages could not be deleted from this browser. Reload the page, or clear this site's data.";

/** Explains why a tab that starts without a session has none, if the broker has ended it. */
function refusalText(): string | undefined {
  const { tokens, refusal } = userOfTab() ?? {};
  return refusal && tokens?.length === 0 ? errorMessageOf({ code: refusal, retryable: false }) : undefined;
}

export function App(): JSX.Element | null {
  const [session, setSession] = useState(restoreSession);
  const [errorMessage, setErrorMessage] = useState(refusalText);

  const leave = (reason?: string): void => {
    setSession(undefined);
    setErrorMessage(reason);
  };
  const signIn = async (credentials: Credentials): Promise<void> => {
    await eraseFormerUsers(userOf(credentials.token));
    setSession(startSession(credentials));
  };
  const messenger = useMessenger(session, setSession, leave);

  useEffect(() => {
    const leaveIfEnded = (): void => {
      if (!session) tidyTab();
      else if (hasEnded(session)) leave();
    };
    leaveIfEnded();
    // A page that Back restores from the browser's memory has missed the storage events.
    const events = ['storage', 'pageshow'];
    for (const name of events) addEventListener(name, leaveIfEnded);
    return () => {
      for (const name of events) removeEventListener(name, leaveIfEnded);
    };
  }, [session]);

  if (!session) return <SignIn errorMessage={errorMessage} onCredentials={signIn} />;
  if (!messenger) return null;
  const onSignOut = (): void => {
    signOut(messenger).catch(() => setErrorMessage(ERASE_FAILED));
    leave();
  };
  return <MainView messenger={messenger} session={session} onSignIn={() => leave()} onSignOut={onSignOut} />;
}

/** Keeps a messenger open for the session. If the broker refuses its token, it moves on to the user's next one. */
function useMessenger(
  session: Session | undefined,
  onNextSession: (next: Session) => void,
  onEnd: (reason?: string) => void,
): Messenger | undefined {
  const [opened, setOpened] = useState<{ session: Session; messenger: Messenger }>();
  useEffect(() => {
    if (!session) return;
    let isCurrent = true;
    const onOpen = (messenger: Messenger): void => {
      // If the user signed out while the messenger was opening, it may have created their database again.
      if (!loadUser(session.user)) void messenger.forget();
      setOpened({ session, messenger });
      messenger.status.subscribe(({ state, error }) => {
        if (!isCurrent || state !== 'closed') return;
        // A messenger closes without an error when the user signs out, in any tab.
        if (!error) return onEnd();
        if (!SIGN_IN_ENDED.includes(error.code)) return;
        dropToken(session, error.code);
        const next = restoreSession();
        if (next) onNextSession(next);
      });
    };
    const opening = Messenger.open({ url: socketUrl(), token: session.token, reconnect: session.isRestored });
    opening.then(onOpen, (error) => onEnd(errorMessageOf(error)));
    return () => {
      isCurrent = false;
      opening.then((messenger) => messenger.close()).catch(console.warn);
    };
  }, [session]);
  return opened?.session === session ? opened?.messenger : undefined;
}
