import type { Audience, Platform } from 'holdline/admin';
import type { JSX } from 'preact';
import { idOf, idsOf, requireUsers } from '../ids.js';
import { Field, Select } from '../parts/fields.js';

const MODES = {
  users: 'These users, as a system message',
  filter: 'Those who match',
  online: 'Everyone who is online',
  everyone: 'Everyone',
  json: 'An expression in JSON',
};
const PLATFORMS: Record<Platform | 'any', string> = {
  any: 'Any',
  mobile: 'Mobile',
  desktop: 'Desktop',
  web: 'Web',
  other: 'Other',
};
const TEXTS = {
  users: { label: 'User ids', hint: 'Up to 1,000, with commas or line breaks between them.' },
  json: { label: 'Expression', hint: 'Such as {"under": "unit:sales", "not": {"tags": ["muted"]}}' },
};
const LISTS = [
  ['tags', 'Tags', 'Any of them: beta, plan:pro'],
  ['languages', 'Languages', 'Any of them: en, zh'],
  ['regions', 'Regions', 'Any of them: PT, US-CA'],
] as const;

export interface AudienceDraft extends Record<'users' | 'json' | (typeof LISTS)[number][0], string> {
  mode: keyof typeof MODES;
  platform: keyof typeof PLATFORMS;
}

export const NO_AUDIENCE: AudienceDraft = {
  mode: 'users',
  users: '',
  json: '',
  tags: '',
  languages: '',
  regions: '',
  platform: 'any',
};

export const usersOf = ({ users }: AudienceDraft): string[] => requireUsers(users);

export function audienceOf(draft: AudienceDraft): Audience {
  const { mode, platform } = draft;
  if (mode === 'everyone' || mode === 'online') return mode;
  if (mode === 'users') return { users: usersOf(draft) };
  if (mode === 'json') {
    try {
      return JSON.parse(draft.json, (_key, value) => (typeof value === 'string' ? idOf(value) : value));
    } catch (cause) {
      throw new Error('The expression is not JSON. Check its quotes, commas and brackets.', { cause });
    }
  }
  const lists = LISTS.map(([name]): [string, string[]] => [name, idsOf(draft[name])]);
  lists.push(['platforms', platform === 'any' ? [] : [platform]]);
  const filters = lists.filter(([, items]) => items.length > 0);
  if (filters.length === 0) throw new Error('Give a tag, language, region or platform to match.');
  return Object.fromEntries(filters);
}

/** The distinct users whom a valid audience names, also those that it excludes. */
export function usersNamedIn(audience: Audience | undefined): string[] {
  if (typeof audience !== 'object') return [];
  const { users = [], and = [], or = [], not } = audience;
  return [...new Set([...users, ...[...and, ...or, not].flatMap(usersNamedIn)])];
}

export function AudienceFields({
  draft,
  edit,
}: {
  draft: AudienceDraft;
  edit(change: Partial<AudienceDraft>): void;
}): JSX.Element {
  const { mode } = draft;
  return (
    <>
      <Select label="Send to" value={mode} onValue={(chosen) => edit({ mode: chosen })} options={MODES} />
      {(mode === 'users' || mode === 'json') && (
        <Field {...TEXTS[mode]} rows={4} required value={draft[mode]} onValue={(text) => edit({ [mode]: text })} />
      )}
      {mode === 'filter' && (
        <div class="fields">
          {LISTS.map(([name, label, hint]) => (
            <Field
              key={name}
              label={label}
              hint={hint}
              value={draft[name]}
              onValue={(text) => edit({ [name]: text })}
            />
          ))}
          <Select
            label="Platform"
            value={draft.platform}
            onValue={(platform) => edit({ platform })}
            options={PLATFORMS}
          />
        </div>
      )}
    </>
  );
}
