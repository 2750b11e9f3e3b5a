import type { Message } from '../../../../protocol/generated/types.js';
import type { Database } from './database.js';
import { MESSAGES, messageRange } from './records.js';

const SCAN_BATCH_SIZE = 2000;
const SEARCHED_FIELDS = ['text', 'caption', 'name', 'title', 'address'];

export interface SearchOptions {
  /** The only conversation to search. By default all are searched. */
  conversation?: string;
  /** The most messages to return. 50 by default. */
  limit?: number;
  /** Aborting this signal stops the search, which then rejects with the signal's reason. */
  signal?: AbortSignal;
}

/** Normalises text for comparison by removing differences of case, character width and Latin accents. */
const fold = (text: string): string =>
  text
    .normalize('NFKD')
    .toLowerCase()
    .replace(/[\u0300-\u036f]/g, '')
    .normalize('NFC');

const termsOf = (query: string): string[] => fold(query).split(/\s+/).filter(Boolean);

function textOf({ body }: Message): string {
  const parts = typeof body === 'string' ? [body] : SEARCHED_FIELDS.map((field) => Object(body)[field]);
  return parts.filter((part) => typeof part === 'string').join('\n');
}

/**
 * Scans the stored messages for those that contain every term, newest first. It matches substrings and has no word
 * index, so it also works for languages that put no spaces between words.
 */
export async function search(
  database: Database,
  query: string,
  { conversation, limit = 50, signal }: SearchOptions,
): Promise<Message[]> {
  const terms = termsOf(query);
  let found: Message[] = [];
  for (let range = conversation === undefined ? MESSAGES : messageRange(conversation); terms.length > 0; ) {
    const rows = await database.scan({ ...range, limit: SCAN_BATCH_SIZE });
    signal?.throwIfAborted();
    const matches = rows
      .map(([, message]) => message as Message)
      .filter((message) => {
        const text = fold(textOf(message));
        return terms.every((term) => text.includes(term));
      });
    found = [...found, ...matches].sort((a, b) => b.sentAt - a.sentAt || b.seq - a.seq).slice(0, limit);
    if (rows.length < SCAN_BATCH_SIZE) break;
    range = { ...range, after: rows.at(-1)?.[0] as string };
  }
  return found;
}

/** A message's searched text, as it was written, split around a word of the query. */
export interface SearchMatch {
  before: string;
  match: string;
  after: string;
}

/** Finds the first place in a message that matches a word of the query, so that a result of `search` can show it. */
export function findMatch(message: Message, query: string): SearchMatch | undefined {
  const [text, terms] = [textOf(message), termsOf(query)];
  const hasTerm = (start: number, end: number): boolean => {
    const folded = fold(text.slice(start, end));
    return terms.some((term) => folded.includes(term));
  };
  if (!hasTerm(0, text.length)) return undefined;
  // Folding changes a text's length, so an index into the folded text would not fit the original.
  const termEnd = firstWhere(text.length, (index) => hasTerm(0, index));
  const start = firstWhere(termEnd, (index) => !hasTerm(index, termEnd)) - 1;
  const after = text.slice(termEnd).replace(/^\p{M}+/u, '');
  return { before: text.slice(0, start), match: text.slice(start, text.length - after.length), after };
}

/** Bisects for the first index that passes a test, which 0 must fail and `last` must pass. */
function firstWhere(last: number, passes: (index: number) => boolean): number {
  let [low, high] = [0, last];
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (passes(middle)) high = middle;
    else low = middle;
  }
  return high;
}
