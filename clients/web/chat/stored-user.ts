// What the page itself keeps of each user: tokens, drafts and the conversations in the tabs' histories. It is all in
// localStorage, because a sign-out could not reach the sessionStorage or the history of a tab that has navigated away.
import type { ErrorCode } from 'holdline/messenger';

/** One user's stay in this browser, from their first sign-in until they sign out. All their tabs share it. */
export interface StoredUser {
  /** A random id, which is all that a tab and its history entries hold. */
  id: string;
  user: string;
  /** The user's latest tokens that the broker has not refused, newest first. */
  tokens: string[];
  usedAt: number;
  /** Why the broker refused the last token. */
  refusal?: ErrorCode;
  /** The user has signed out, and the deletion of their data has not finished. */
  isLeaving?: boolean;
}

const USER_PREFIX = 'holdline user ';

const dataPrefixOf = (user: string): string => `holdline data ${encodeURIComponent(user)} `;
const keysWith = (prefix: string): string[] => Object.keys(localStorage).filter((key) => key.startsWith(prefix));

export function readJson<Value>(storage: Storage, key: string): Value | undefined {
  try {
    return JSON.parse(storage.getItem(key) ?? '') ?? undefined;
  } catch {
    return undefined;
  }
}

export const loadUser = (user: string): StoredUser | undefined => readJson(localStorage, USER_PREFIX + user);

/** Returns the stored users, the most recent first. */
export const loadUsers = (): StoredUser[] =>
  keysWith(USER_PREFIX)
    .flatMap((key) => readJson<StoredUser>(localStorage, key) ?? [])
    .sort((a, b) => b.usedAt - a.usedAt);

export const saveUser = (stored: StoredUser): void =>
  localStorage.setItem(USER_PREFIX + stored.user, JSON.stringify(stored));

export const deleteUser = (user: string): void => localStorage.removeItem(USER_PREFIX + user);

export const loadUserData = <Value>(user: string, name: string): Value | undefined =>
  readJson(localStorage, dataPrefixOf(user) + name);

/** Saves a value, or deletes it if it is undefined. Nothing is saved for a user who has signed out. */
export function saveUserData(user: string, name: string, value: unknown): void {
  const stored = loadUser(user);
  const key = dataPrefixOf(user) + name;
  if (value === undefined || !stored || stored.isLeaving) localStorage.removeItem(key);
  else localStorage.setItem(key, JSON.stringify(value));
}

export function deleteUserData(user: string): void {
  for (const key of keysWith(dataPrefixOf(user))) localStorage.removeItem(key);
}

export const loadDraft = (user: string, conversation: string): string =>
  loadUserData<string>(user, `draft ${conversation}`) ?? '';

export const saveDraft = (user: string, conversation: string, text: string): void =>
  saveUserData(user, `draft ${conversation}`, text || undefined);
