import { Messenger } from 'holdline/messenger';
import { removePush } from './push.js';
import { socketUrl } from './session.js';
import { deleteUser, deleteUserData, loadUser, loadUsers, saveUser } from './stored-user.js';

/**
 * Deletes all that the browser holds of a user. Their tokens and drafts go before this function returns. The user stays
 * marked as leaving until the rest has gone, so that the next visit finishes the work if this tab closes first.
 */
async function eraseUser(user: string, forget: () => Promise<void>): Promise<void> {
  saveUser({ id: '', user, tokens: [], usedAt: 0, isLeaving: true });
  deleteUserData(user);
  await Promise.all([forget(), removePush(user)]);
  if (loadUser(user)?.isLeaving) deleteUser(user);
}

const eraseClosedUser = (user: string): Promise<void> =>
  eraseUser(user, () => Messenger.forget({ url: socketUrl(), user }));

export function signOut(messenger: Messenger): Promise<void> {
  // Nothing waits for the broker to be told. A failure to delete the data is reported by `forget`.
  messenger.signOut().catch(() => {});
  return eraseUser(messenger.user, () => messenger.forget());
}

/** Finishes the sign-outs that were cut short. */
export async function finishSignOuts(): Promise<void> {
  await Promise.all(loadUsers().map(({ user, isLeaving }) => isLeaving && eraseClosedUser(user)));
}

/**
 * Makes way for a user who is signing in, by erasing everyone else who has no token left. The user's own messages stay
 * after a revocation, so that they lose nothing unsent.
 */
export async function eraseFormerUsers(newUser: string): Promise<void> {
  const former = loadUsers().filter(
    ({ user, tokens, isLeaving }) => isLeaving || (user !== newUser && tokens.length === 0),
  );
  await Promise.all(former.map(({ user }) => eraseClosedUser(user)));
}
