import { setTimeout as sleep } from 'node:timers/promises';
import { HoldlineError } from '../../../protocol/errors.js';
import type { Context } from '../../core/context.js';
import type { MessageEntry } from '../../core/log/entries.js';
import {
  ClaimRefusedError,
  isClaimLive,
  openClaim,
  PendingClaim,
  SEND_CLAIM_OWNER,
  type SendClaim,
  sendClaims,
} from '../../core/messages/send-claims.js';
import { putExpiring } from '../../platform/jobs/expiry.js';
import { type StoreKey, Table } from '../../platform/store/keys.js';
import type { Call } from './call.js';
import { openAnswer, sealAnswer } from './sealed-answer.js';

export const KEY_HEADER = 'Idempotency-Key';
export const REPLAYED_HEADER = 'Idempotent-Replayed';
export const KEY_PATTERN = /^[ -~]{1,255}$/;

/** How long a repeated request waits for the first to finish, before it is answered `busy`. */
const MAX_WAIT_MS = 3000;
const FIRST_POLL_MS = 10;
const RETRY_AFTER_MS = 1000;
/**
 * How long a claim with no answer blocks repeats. A claim can outlast its request on a live node, if the store failed
 * as the request ended.
 */
const CLAIM_TIMEOUT_MS = 60_000;
/** How many characters of the key's hash address a `SendClaim`. They have 72 bits. */
const SEND_KEY_LENGTH = 12;
/** How many characters of the request's hash a `SendClaim` holds. They only tell apart the requests with one key. */
const SEND_REQUEST_LENGTH = 6;

interface Claim {
  /** A keyed hash of the idempotency key, the method and the params. */
  request: string;
  /** The id of the attempt that holds the claim, from `Node.nextId`. */
  holder: string;
  claimedAt: number;
  expiresAt: number;
  /**
   * The response, encrypted since it may hold a token or a message's text. The encryption key is derived from the
   * idempotency key, which is not stored.
   */
  answer?: string;
}

/**
 * The claims, by a keyed hash of the idempotency key. The API key is not part of it, so a retry after a rotation finds
 * its claim.
 */
export const claims = new Table<Claim>('idempotency', {
  owner: 'request',
  onErase: { keep: 'The answer is encrypted under a key that is not stored, and expires after idempotencyWindowMs.' },
});

export interface Answer {
  json: string;
  isReplay?: true;
}

type Work = (requestKey: string, claim?: PendingClaim) => Promise<string>;

/** One request with an idempotency key. */
interface Attempt {
  key: string;
  call: Call;
  /** The two rows in which the key can be claimed. A transaction that writes either reads both. */
  storeKey: StoreKey<Claim>;
  sendKey: StoreKey<SendClaim>;
  request: Claim['request'];
}

const shortDigestOf = ({ request }: Attempt): string => request.slice(0, SEND_REQUEST_LENGTH);

const conflictError = (): HoldlineError =>
  new HoldlineError('key_conflict', `${KEY_HEADER}: it was used for another request; use a new key`);

/** Rebuilds the answer of the send that made a claim. Throws unless `attempt` is a repeat of that send. */
function replaySend(attempt: Attempt, claim: SendClaim): string {
  const { sent, request } = openClaim(claim);
  const { method, params } = attempt.call;
  if (request !== shortDigestOf(attempt) || !method.singleSend) throw conflictError();
  return JSON.stringify(method.singleSend.resultOf(sent, params as Record<string, unknown>));
}

export function parseIdempotencyKey(header: string | undefined): string | undefined {
  if (header === undefined || KEY_PATTERN.test(header)) return header;
  throw new HoldlineError('invalid', `${KEY_HEADER}: must be 1 to 255 printable ASCII characters, such as a UUID`);
}

/**
 * Runs a call once for each `Idempotency-Key`. A send of one message writes its claim in the message's own
 * transaction. Any other call costs one commit before it and one after. A repeat writes nothing.
 */
export class Idempotency {
  /** The `holder` ids of the attempts that are running on this node. */
  readonly #running = new Set<string>();

  constructor(
    private readonly context: Pick<
      Context,
      'config' | 'fingerprints' | 'hooks' | 'jobs' | 'kinds' | 'logger' | 'node' | 'store'
    >,
  ) {}

  async runOnce(key: string, call: Call, work: Work): Promise<Answer> {
    const { config, fingerprints, store } = this.context;
    const keyHash = fingerprints.hash(['claim', key]).toString('base64url');
    const attempt: Attempt = {
      key,
      call,
      storeKey: claims.at(keyHash),
      sendKey: sendClaims.at(SEND_CLAIM_OWNER, keyHash.slice(0, SEND_KEY_LENGTH)),
      // Handlers keep this hash for longer than the claim lasts, so it must differ if the key is reused with other
      // params.
      request: fingerprints.hash(['request', key, this.#fingerprintOf(call)]).toString('base64url'),
    };
    if (this.#canClaimInSend(call)) {
      const claim = new PendingClaim(config, attempt.sendKey, attempt.storeKey, shortDigestOf(attempt));
      try {
        // A repeat must get its answer even if the call would now be refused, so the key is looked up before it runs.
        if (claim.isFree(await store.getMany(claim.reads))) return { json: await work(attempt.request, claim) };
      } catch (error) {
        if (!(error instanceof ClaimRefusedError)) throw error;
      }
    }
    return this.#runUnderClaim(attempt, work);
  }

  /**
   * Whether a call stores one message without waiting for a review. Its repeats have nothing to wait for, so it needs
   * no claim beforehand.
   */
  #canClaimInSend({ method, params, caller }: Call): boolean {
    const { kinds, hooks } = this.context;
    const fields = params as Record<string, unknown>;
    if (!method.singleSend?.appliesTo(fields)) return false;
    if (!caller) return true;
    if (kinds.ref(caller.user, fields.conversation as string).kind.isRelayed) return false;
    return caller.override || !hooks.onMessage.some(({ review }) => review?.mayApplyTo(fields));
  }

  async #runUnderClaim(attempt: Attempt, work: Work): Promise<Answer> {
    const { storeKey, request } = attempt;
    const holder = this.context.node.nextId();
    this.#running.add(holder);
    try {
      const first = await this.#claimOrWait(attempt, holder);
      if (first !== undefined) return { json: first, isReplay: true };
      const json = await work(request).catch(async (error: unknown) => {
        await this.#recordOutcome(storeKey, holder, undefined);
        throw error;
      });
      await this.#recordOutcome(storeKey, holder, sealAnswer(this.#sealingKeyOf(attempt), json));
      return { json };
    } finally {
      this.#running.delete(holder);
    }
  }

  #sealingKeyOf({ key }: Attempt): Buffer {
    return this.context.fingerprints.hash(['answer', key]);
  }

  /** Returns a fingerprint of a call's method and params. Params are compared in the same way as message bodies. */
  #fingerprintOf({ method: { name }, json }: Call): string {
    try {
      return this.context.fingerprints.of({ type: name, body: json } as MessageEntry);
    } catch {
      // The params nest too deeply to be put in canonical order. The handler will report which field is at fault.
      return name + json;
    }
  }

  /**
   * Waits for the key. Returns the answer of an earlier request, or `undefined` once `holder` has the claim.
   */
  async #claimOrWait(attempt: Attempt, holder: string): Promise<string | undefined> {
    const deadline = performance.now() + MAX_WAIT_MS;
    for (let pollMs = FIRST_POLL_MS; ; pollMs *= 1.5) {
      const other = await this.#tryClaim(attempt, holder);
      if (!other) return undefined;
      if (!('holder' in other)) return replaySend(attempt, other);
      if (other.answer !== undefined) return openAnswer(this.#sealingKeyOf(attempt), other.answer);
      const leftMs = deadline - performance.now();
      if (leftMs <= 0) {
        throw new HoldlineError('busy', `${KEY_HEADER}: the first request with it is still running; try again`, {
          retryAfterMs: RETRY_AFTER_MS,
        });
      }
      await sleep(Math.min(pollMs, leftMs));
    }
  }

  /** Claims the key for `holder`. If another attempt holds the key or has answered, returns that claim instead. */
  #tryClaim({ storeKey, sendKey, request }: Attempt, holder: string): Promise<Claim | SendClaim | undefined> {
    const { store, config } = this.context;
    return store.transact([storeKey, sendKey], (tx, [other, sent]) => {
      if (isClaimLive(config, sent)) return sent;
      const now = Date.now();
      if (other && other.expiresAt > now) {
        if (other.request !== request) throw conflictError();
        if (other.answer !== undefined || this.#isHeld(other)) return other;
      }
      const claim = { request, holder, claimedAt: now, expiresAt: now + config.idempotencyWindowMs };
      putExpiring(this.context, tx, storeKey, claim);
      return undefined;
    });
  }

  #isHeld({ holder, claimedAt }: Claim): boolean {
    const { node } = this.context;
    return (
      Date.now() - claimedAt < CLAIM_TIMEOUT_MS &&
      (node.issued(holder) ? this.#running.has(holder) : node.isAlive(holder))
    );
  }

  /**
   * Stores the answer in the claim, or frees the key if there is no answer. A failure is only logged, since the call's
   * own outcome is of more use to the caller.
   */
  async #recordOutcome(storeKey: StoreKey<Claim>, holder: string, answer: Claim['answer']): Promise<void> {
    const { store, logger } = this.context;
    await store
      .transact([storeKey], (tx, [claim]) => {
        if (claim?.holder !== holder) return;
        if (answer === undefined) tx.delete(storeKey);
        else tx.put(storeKey, { ...claim, answer });
      })
      .catch((err) => logger.warn({ err }, `could not record the outcome of a request with an ${KEY_HEADER}`));
  }
}
