import { HoldlineError, invalidField } from '../../../protocol/errors.js';
import { checkBody } from '../../../protocol/json.js';
import { MAX_BODY_BYTES } from '../../../protocol/limits.js';
import type { MessageEntry } from '../../core/log/entries.js';

/**
 * Matches a placeholder such as `{name}`. A name holds no quote or colon, so in JSON text it matches only inside a
 * string.
 */
const PLACEHOLDER = /\{([\p{L}\p{N}_.-]+)\}/gu;
/** Matches a placeholder whose name may have Unicode escapes, since some JSON encoders escape everything but ASCII. */
const ESCAPED_NAME = /\{(?:[\w.-]|\\u[\da-fA-F]{4})+\}/g;

type Values = Record<string, string>;

/**
 * Fills in a message's placeholders for each user. A placeholder with no default and no value for any user is left as
 * it is.
 */
export class Variables {
  readonly #byUser: Map<string, Values>;
  readonly #names: Set<string>;

  constructor(
    byUser: Record<string, Values> = {},
    private readonly defaults: Values = {},
  ) {
    this.#byUser = new Map(Object.entries(byUser));
    this.#names = new Set([defaults, ...this.#byUser.values()].flatMap(Object.keys));
  }

  render(template: MessageEntry, user: string): MessageEntry {
    const entry = { ...template, tracking: template.tracking && { ...template.tracking } };
    if (this.#names.size === 0) return entry;
    const values = new Map([...Object.entries(this.defaults), ...Object.entries(this.#byUser.get(user) ?? {})]);
    const fill = (json: string): string => this.#fill(json, user, values);
    entry.body = fill(template.body as string);
    checkBody(entry.body);
    entry.push &&= fill(entry.push);
    if (entry.tracking?.text) entry.tracking.text = JSON.parse(fill(JSON.stringify(entry.tracking.text)));
    return entry;
  }

  #fill(json: string, user: string, values: Map<string, string>): string {
    let size = json.length;
    const unescaped = (match: string): string => {
      const plain: string = JSON.parse(`"${match}"`);
      return this.#names.has(plain.slice(1, -1)) && plain.match(PLACEHOLDER)?.[0] === plain ? plain : match;
    };
    return json.replace(ESCAPED_NAME, unescaped).replace(PLACEHOLDER, (match, name: string) => {
      if (!this.#names.has(name)) return match;
      const value = values.get(name);
      if (value === undefined) throw invalidField('variables', `${user} has no ${name}; give it, or a default`);
      size += value.length - match.length;
      if (size > MAX_BODY_BYTES)
        throw new HoldlineError('too_large', `variables: they make the message to ${user} too large`);
      return JSON.stringify(value).slice(1, -1);
    });
  }
}
