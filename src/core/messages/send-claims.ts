import type { Result } from '../../../protocol/methods.js';
import { type IdParts, joinId, splitId } from '../../platform/cluster/node.js';
import type { WriteTx } from '../../platform/store/batch.js';
import { type StoreKey, type StoreKeys, Table } from '../../platform/store/keys.js';
import type { MessageEntry } from '../log/entries.js';
import type { CoreConfig } from '../settings.js';

/**
 * The answer to an HTTP request that stored one message, and a digest of that request. It starts with the parts of the
 * message's id, since a block of the state file shares the first bytes of its rows. `delayMs` leads from the time in
 * the id to the message's `sentAt`.
 */
export type SendClaim = readonly [...id: IdParts, delayMs: number, seq: number, request: string];

const sentAtOf = (claim: SendClaim): number => claim[1] + claim[3];

export function openClaim(claim: SendClaim): { sent: Result<'messages.send'>; request: string } {
  const [node, time, count, , seq, request] = claim;
  return { sent: { id: joinId([node, time, count]), seq, sentAt: sentAtOf(claim) }, request };
}

/** Every row of `sendClaims` has this owner, so that the rows can share blocks. */
export const SEND_CLAIM_OWNER = 'http';

/** The claims that commit together with their message, by a keyed hash of the `Idempotency-Key`. */
export const sendClaims = new Table<SendClaim>(
  'sendClaim',
  {
    owner: 'request',
    onErase: { keep: 'The rows name no user, and the sweep deletes them after idempotencyWindowMs.' },
  },
  { rowsPerBlock: 32, isImmutable: true },
);

export const isClaimLive = ({ idempotencyWindowMs }: CoreConfig, claim: SendClaim | undefined): claim is SendClaim =>
  claim !== undefined && Date.now() - sentAtOf(claim) < idempotencyWindowMs;

/** A send could not take its claim, and has stored nothing. The gateway catches this, so no caller sees it. */
export class ClaimRefusedError extends Error {}

/** The claim on an `Idempotency-Key` that a send is to write in the transaction of its message. */
export class PendingClaim {
  /** The rows that the transaction must read, for `check`. */
  readonly reads: StoreKeys;

  /** `otherKey` is where a call of any other kind would claim the same `Idempotency-Key`. */
  constructor(
    private readonly config: CoreConfig,
    private readonly storeKey: StoreKey<SendClaim>,
    otherKey: StoreKey<{ expiresAt: number }>,
    private readonly request: string,
  ) {
    this.reads = [storeKey, otherKey];
  }

  /** Whether nobody holds the key, given the values of `reads`. */
  isFree(rows: readonly unknown[] = []): boolean {
    const [own, other] = rows as [SendClaim?, { expiresAt: number }?];
    return !isClaimLive(this.config, own) && (other === undefined || other.expiresAt <= Date.now());
  }

  /** Throws unless the key is free and the message is new. `isRetry` says that its deduplication key is in use. */
  check(rows: readonly unknown[] | undefined, isRetry: boolean): void {
    if (isRetry || !this.isFree(rows)) throw new ClaimRefusedError();
  }

  put(tx: WriteTx, { at, seq, id }: MessageEntry): void {
    const [node, time, count] = splitId(id);
    tx.put(this.storeKey, [node, time, count, at - time, seq, this.request]);
  }
}
