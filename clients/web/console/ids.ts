// The rules for ids that an operator types or pastes. The broker compares ids exactly, and takes any id for a user.

import type { Api } from './api.js';
import { formatNumber } from './format.js';

const MAX_NAMED = 5;
/** The most users that one call of `users.presence` takes. */
const MAX_LOOKED_UP = 1000;
/** One item of a list: a quoted id, which may hold commas, or else the text up to the next separator. */
const LIST_ITEM = / *"[^"\n]+" *(?=[,，\t\r\n]|$)|[^,，\t\r\n]+/g;

/** The id that a typed text means. Spaces around it are dropped, unless they are inside double quotes. */
export const idOf = (typed: string): string => typed.trim().replace(/^"([^"]+)"$/, '$1');

/** The distinct ids in a typed list, which has commas, tabs or line breaks between them. */
export const idsOf = (typed: string): string[] => [...new Set(typed.match(LIST_ITEM)?.map(idOf))].filter(Boolean);

/** Like `idOf`, but throws if the text holds no id. */
export function requireId(typed: string, label: string): string {
  const id = idOf(typed);
  if (!id) throw new Error(`Fill in “${label}”.`);
  return id;
}

/** Like `idsOf`, for a list of users that may not be empty. */
export function requireUsers(typed: string): string[] {
  const users = idsOf(typed);
  if (users.length === 0) throw new Error('Give at least one user id.');
  return users;
}

/** Names ids in a sentence. A long list ends with the number of the rest. */
export function listOfIds(ids: string[]): string {
  const names = ids.slice(0, MAX_NAMED).map((id) => `“${id}”`);
  if (ids.length > MAX_NAMED) names.push(`${formatNumber(ids.length - MAX_NAMED)} more`);
  return new Intl.ListFormat('en-GB').format(names);
}

/** A warning that names the users of whom the broker knows no device, or an empty string if it knows them all. */
export async function unseenWarning(api: Api, users: string[]): Promise<string> {
  const unseen: string[] = [];
  for (let start = 0; start < users.length; start += MAX_LOOKED_UP) {
    const found = await api.users.presence({ users: users.slice(start, start + MAX_LOOKED_UP) });
    for (const { user, online, lastSeenAt } of found.users) if (!online && lastSeenAt === undefined) unseen.push(user);
  }
  if (unseen.length === 0) return '';
  const subject = `${listOfIds(unseen)} ${unseen.length === 1 ? 'has' : 'have'}`;
  return `${subject} never been seen on any device. Check the spelling and the capitals.`;
}

/** Adds `unseenWarning` to a question or a result that is about these users. */
export const withUnseenWarning = async (api: Api, users: string[], text: string): Promise<string> =>
  `${text} ${await unseenWarning(api, users)}`.trimEnd();
