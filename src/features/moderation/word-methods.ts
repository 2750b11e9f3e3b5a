import { setImmediate as nextTurn } from 'node:timers/promises';
import { invalidField } from '../../../protocol/errors.js';
import type { Context } from '../../core/context.js';
import { chunksOf } from '../../lib/chunks.js';
import { compound, partsOf } from '../../platform/store/keys.js';
import { decodeCursor, fillPage, scanInChunks } from '../../platform/store/paging.js';
import type { ModerationContext, ModerationHandler } from './context.js';
import { findWords } from './find-words.js';
import { fold } from './fold.js';
import { storedWords, WORD_LIST, WORDS_TOPIC, type WordChange, wordVersion } from './tables.js';
import { keyOfWord, toListedWord, validateWord, type WordEntry } from './word-entry.js';

const MAX_WORDS_SHOWN = 100;

export const addWords: ModerationHandler<'words.add'> = async (context, { words, action, match = 'word' }) => {
  const changes = (await distinctWords(words)).map(([key, word]) => ({ key, listing: { word, action, match } }));
  return { added: changes.length - (await applyChanges(context, changes)) };
};

export const removeWords: ModerationHandler<'words.remove'> = async (context, { words }) => {
  const keys = new Set<string>();
  for (const chunk of chunksOf(await distinctWords(words))) {
    for (const [key, word] of chunk) for (const each of keysToRemove(context, key, word)) keys.add(each);
    await nextTurn();
  }
  const changes = [...keys].map((key) => ({ key }));
  return { removed: await applyChanges(context, changes) };
};

/** The word's own key and, if no word is stored under it, the keys of the stored words that it is a spelling of. */
function keysToRemove({ words }: Pick<ModerationContext, 'words'>, key: string, word: string): string[] {
  const { length } = fold(word);
  const stored = findWords(words.index, word)
    .filter(({ start, end, entry }) => end - start === length && entry.file === undefined)
    .map(({ entry }) => keyOfWord(entry.word));
  return stored.includes(key) ? [key] : [key, ...stored];
}

/**
 * Validates the words and returns the distinct ones, so that one bad word fails the call before any has taken effect.
 */
async function distinctWords(words: string[]): Promise<[key: string, word: string][]> {
  const distinct = new Map<string, string>();
  for (const chunk of chunksOf(words)) {
    for (const word of chunk) {
      const problem = validateWord(word);
      if (problem) throw invalidField(`words.${words.indexOf(word)}`, problem);
      distinct.set(keyOfWord(word), word.trim());
    }
    await nextTurn();
  }
  return [...distinct];
}

/** Stores the changes and broadcasts them to every node. Returns how many of the words were stored before. */
async function applyChanges(
  { store, broadcast, router }: Pick<Context, 'broadcast' | 'router' | 'store'>,
  changes: WordChange['words'],
): Promise<number> {
  let known = 0;
  for (const words of chunksOf(changes)) {
    const storeKeys = words.map(({ key }) => storedWords.at(WORD_LIST, key));
    const { version, found } = await store
      .transact([wordVersion, ...storeKeys], (tx, [last = 0, ...stored]) => {
        for (const { key, listing } of words) {
          if (listing) tx.put(storedWords.at(WORD_LIST, key), listing);
          else tx.delete(storedWords.at(WORD_LIST, key));
        }
        tx.put(wordVersion, last + 1);
        return { version: last + 1, found: stored.filter(Boolean).length };
      })
      .catch((error) => {
        // The commit may have taken effect all the same, so make every node reread the list.
        router.publish(WORDS_TOPIC, { kind: 'lost' });
        throw error;
      });
    await broadcast.publish([[WORDS_TOPIC, { kind: 'words', version, words }]]);
    known += found;
  }
  return known;
}

export const listWords: ModerationHandler<'words.list'> = async (context, params) => {
  const { items, cursor } = await fillPage(entriesAfter(context, decodeCursor(params.cursor)), params);
  return { words: items.map(toListedWord), cursor };
};

/**
 * Yields the stored words and then the files' words, past `position`. A position is either a stored word's key, or the
 * index of a file together with the index of a word in it.
 */
async function* entriesAfter(
  { store, words }: Pick<ModerationContext, 'store' | 'words'>,
  position: string,
): AsyncGenerator<[string, WordEntry]> {
  const parts = partsOf(position);
  const isInFiles = parts.length > 1;
  if (!isInFiles) {
    for await (const rows of scanInChunks(store, storedWords, WORD_LIST, { after: position })) {
      for (const { key, value } of rows) yield [key, value];
    }
  }
  const [lastFile = 0, lastIndex = -1] = isInFiles ? parts.map(Number) : [];
  for (const [file, { entries }] of words.files.entries()) {
    if (file < lastFile) continue;
    for (const [index, entry] of entries.entries()) {
      if (file > lastFile || index > lastIndex) yield [compound(String(file), String(index)), entry];
    }
  }
}

export const checkText: ModerationHandler<'words.check'> = async ({ words }, params) => {
  const { matches, text } = words.check(params.text);
  const entries = [...new Set(matches.map(({ entry }) => entry))].slice(0, MAX_WORDS_SHOWN);
  const unblocked = matches.length > 0 ? 'mask' : 'allow';
  return { action: text === undefined ? 'block' : unblocked, text, words: entries.map(toListedWord) };
};
