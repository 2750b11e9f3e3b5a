// Each tab has its own session and can be a different user, so that one browser can show both sides of a chat.
import { type ErrorCode, HoldlineError, userOf } from 'holdline/messenger';
import { loadUser, loadUsers, readJson, type StoredUser, saveDraft, saveUser } from './stored-user.js';

/** What the sign-in form yields. */
export interface Credentials {
  token: string;
  /** The demo's sign-in sets `group` and `room`: the group to open and the room to join at the start. */
  group?: string;
  room?: string;
}

export interface Session extends Credentials, Pick<StoredUser, 'id' | 'user'> {
  /** Whether the session was loaded from storage, so that no person has just asked to sign in. */
  isRestored: boolean;
}

const TAB_KEY = 'holdline tab';
/** Where the first release kept a token, in both storages. It is also the prefix of that release's drafts. */
const OLD_KEY = 'holdline session';
const OLD_DRAFT_PREFIX = `${OLD_KEY} draft `;
const MAX_TOKENS = 5;

export const demoSecret = (): string | null => new URLSearchParams(location.hash.slice(1)).get('demo');

/** Finds this tab's user. A new tab continues as the last user, unless it was opened with the demo's link. */
export function userOfTab(): StoredUser | undefined {
  const id = sessionStorage.getItem(TAB_KEY);
  const users = loadUsers().filter(({ isLeaving }) => !isLeaving);
  if (id !== null) return users.find((stored) => stored.id === id);
  return demoSecret() ? undefined : users[0];
}

/** Continues as this tab's user, if they still have a token. */
export function restoreSession(): Session | undefined {
  const stored = userOfTab();
  const token = stored?.tokens[0];
  if (!stored || token === undefined) return undefined;
  sessionStorage.setItem(TAB_KEY, stored.id);
  return { id: stored.id, user: stored.user, token, isRestored: true };
}

export function startSession(credentials: Credentials): Session {
  const { id, user } = addToken(credentials.token);
  sessionStorage.setItem(TAB_KEY, id);
  return { ...credentials, id, user, isRestored: false };
}

/** Whether the session's user has signed out, in any tab. */
export function hasEnded({ id, user }: Session): boolean {
  const stored = loadUser(user);
  return stored?.id !== id || stored.isLeaving === true;
}

/** Drops the token that the broker has refused. A device that was signed out must not return with any of its tokens. */
export function dropToken({ id, user, token }: Session, refusal: ErrorCode): void {
  const stored = loadUser(user);
  if (stored?.id !== id || !stored.tokens.includes(token)) return;
  const tokens = refusal === 'signed_out' ? [] : stored.tokens.filter((other) => other !== token);
  saveUser({ ...stored, tokens, refusal });
}

/** Removes this tab's references to a user who has signed out. */
export function tidyTab(): void {
  if (userOfTab()) return;
  sessionStorage.removeItem(TAB_KEY);
  if (history.state) history.replaceState(null, '');
}

function addToken(token: string): StoredUser {
  const user = userOf(token);
  const { id = crypto.getRandomValues(new Uint32Array(2)).join('-'), tokens = [] } = loadUser(user) ?? {};
  const stored = { id, user, tokens: [...new Set([token, ...tokens])].slice(0, MAX_TOKENS), usedAt: Date.now() };
  saveUser(stored);
  return stored;
}

/** Takes over the tokens and drafts that the first release stored. */
export function importOldSession(): void {
  const [shared, own] = [localStorage, sessionStorage].map((storage) => {
    const token = readJson<Credentials>(storage, OLD_KEY)?.token;
    storage.removeItem(OLD_KEY);
    return token;
  });
  if (shared) addToken(shared);
  if (!own) return;
  const { user } = startSession({ token: own });
  for (const key of Object.keys(sessionStorage).filter((name) => name.startsWith(OLD_DRAFT_PREFIX))) {
    saveDraft(user, key.slice(OLD_DRAFT_PREFIX.length), sessionStorage.getItem(key) ?? '');
    sessionStorage.removeItem(key);
  }
}

/** Gets a token from the demo's sign-in. In your own app, replace this with a request to your own server. */
export async function demoSession(secret: string, user: string): Promise<Credentials> {
  const unreachable = (cause: unknown): never => {
    throw new HoldlineError('unavailable', 'the broker did not answer the sign-in', { cause });
  };
  const request = { method: 'POST', body: JSON.stringify({ secret, user }) };
  const response = await fetch('demo/sign-in', request).catch(unreachable);
  if (response.status === 404) throw new Error('This server is not running a demo. Ask whoever runs it for a token.');
  if (response.status === 401)
    throw new Error('This link is out of date. Open the one that the demo printed when it last started.');
  const answer = await response.json().catch(unreachable);
  if (!response.ok) throw HoldlineError.from({ ...answer, message: answer.detail });
  return answer;
}

export function socketUrl(): string {
  const url = new URL('ws', location.href);
  url.protocol = url.protocol.replace('http', 'ws');
  return url.href;
}
