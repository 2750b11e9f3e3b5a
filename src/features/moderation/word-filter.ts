import { HoldlineError } from '../../../protocol/errors.js';
import { type Role, roleOf } from './body-fields.js';
import { Confirmations, findWords } from './find-words.js';
import { fold, mask } from './fold.js';
import { replaceStrings } from './json-strings.js';
import { hostOf, linkKeeperOf } from './links.js';
import { type Match, WordIndex } from './word-index.js';

export interface Verdict {
  matches: Match[];
  /** The text with the matches masked, or `undefined` if a word blocks it. */
  text: string | undefined;
}

interface CheckOptions {
  keepsLinks?: boolean;
  confirmations?: Confirmations;
}

const blocks = ({ entry }: Match): boolean => entry.action === 'block';

const refusalOf = (field: string): HoldlineError =>
  new HoldlineError('content_refused', `${field}: it holds a word that is not allowed; reword it`, {
    info: { reason: 'listed_word', field },
  });

/** Checks texts against the words in its index, and masks or blocks them. */
export class WordFilter {
  readonly index = new WordIndex();

  get isEmpty(): boolean {
    return this.index.isEmpty;
  }

  /** Without `keepsLinks`, a word in a link is masked like any other. */
  check(text: string, { keepsLinks = true, confirmations }: CheckOptions = {}): Verdict {
    const matches = this.isEmpty ? [] : findWords(this.index, text, confirmations);
    if (matches.length === 0) return { matches, text };
    if (matches.some(blocks)) return { matches, text: undefined };
    return { matches, text: mask(text, matches, keepsLinks ? linkKeeperOf(text) : undefined) };
  }

  /** The text with the listed words masked. Throws `content_refused` for a word that blocks. */
  filterText(text: string, field: string, options?: { keepsLinks: boolean }): string {
    const filtered = this.check(text, options).text;
    if (filtered === undefined) throw refusalOf(field);
    return filtered;
  }

  /** Filters the JSON of a body with this message type. Only the strings that readers are shown are masked. */
  filterJson(json: string, field: string, type?: string): string {
    if (this.isEmpty) return json;
    const confirmations = new Confirmations();
    let body: unknown;
    return replaceStrings(json, (value, path) => {
      const { matches, text } = this.check(value, { confirmations });
      if (matches.length === 0) return value;
      body ??= JSON.parse(json);
      const role = roleOf(type, body, path, value);
      if (text === undefined && this.#refuses(role, value, matches.filter(blocks))) throw refusalOf(field);
      return role === 'text' ? (text as string) : value;
    });
  }

  /**
   * Whether the blocking words in a string refuse it. A sender cannot reword an address or an id, so a word that
   * happens to be a part of one does not.
   */
  #refuses(role: Role, value: string, matches: Match[]): boolean {
    switch (role) {
      case 'text':
        return true;
      case 'address':
        return matches.some(({ entry }) => /[./]/.test(entry.word)) || this.check(hostOf(value)).text === undefined;
      case 'id': {
        // An app shows the id of a user whose name it does not know.
        const { length } = fold(value);
        return matches.some(({ start, end }) => end - start === length);
      }
      case 'label':
        return false;
    }
  }
}
