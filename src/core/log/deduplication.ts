import { hash } from 'node:crypto';
import type { Result } from '../../../protocol/methods.js';
import { compound, PART_SEPARATOR, type StoreKey, Table } from '../../platform/store/keys.js';
import type { Context } from '../context.js';
import type { CoreConfig } from '../settings.js';
import { isMessage, type MessageEntry, toSendResult } from './entries.js';
import type { Log } from './log.js';

/**
 * The time and seq of the message that used a deduplication key. It holds no hash of the content: that is compared only
 * when a retry comes, so a first send hashes nothing.
 */
export type DedupRecord = readonly [at: number, seq: number];

/** The deduplication keys that have been used. Keyed by log, then by sender and key. */
export const dedupKeys = new Table<DedupRecord>(
  'key',
  { owner: 'log', onErase: { keep: 'The rows hold no content, and the sweep deletes them after offlineWindowMs.' } },
  { rowsPerBlock: 140, isImmutable: true },
);

/** A key of up to this length is stored as it is. The SDK's keys are that short, and a block shares their prefix. */
const MAX_PLAIN_KEY_LENGTH = 24;
/**
 * The length of the digest that stands for a longer key, such as a UUID. It has 72 bits, and can collide only with
 * another key of the same sender in the same conversation.
 */
const DIGEST_LENGTH = 12;

/** The key of a row in `dedupKeys`. A digest has a separator before it, so that it cannot equal a plain key. */
export function storedDedupKey(sender: string, key: string): string {
  if (key.length <= MAX_PLAIN_KEY_LENGTH) return sender + PART_SEPARATOR + key;
  return compound(sender, '', hash('sha256', key, 'base64url').slice(0, DIGEST_LENGTH));
}

export function dedupKeyOf(log: Log, sender: string, key: string | undefined): StoreKey<DedupRecord> | undefined {
  return key === undefined ? undefined : dedupKeys.atOwnerOf(log.head, storedDedupKey(sender, key));
}

export const isKeyInUse = ({ offlineWindowMs }: CoreConfig, used: DedupRecord | undefined): used is DedupRecord =>
  used !== undefined && Date.now() - used[0] <= offlineWindowMs;

/**
 * Answers a send whose deduplication key was used by the message at `seq`. Throws `key_conflict` if the content
 * differs.
 */
export async function answerRetry(
  { store, fingerprints }: Pick<Context, 'fingerprints' | 'store'>,
  log: Log,
  seq: number,
  retry: MessageEntry,
): Promise<Result<'messages.send'>> {
  const first = await store.get(log.at(seq));
  // The first message has been removed from the log, and the retry must not bring it back.
  if (!isMessage(first)) return { ...toSendResult(retry), seq };
  // A key that came from an HTTP request's `Idempotency-Key` has already been checked against the content.
  if (retry.key !== undefined) fingerprints.checkRetry(first, retry);
  return toSendResult(first);
}
