import pLimit from 'p-limit';
import { HoldlineError } from '../../../protocol/errors.js';
import type { Message } from '../../../protocol/events.js';
import type { PushOptions } from '../../../protocol/generated/types.js';
import { describeIssue, requiredFieldErrors } from '../../../protocol/issues.js';
import { checkBody, parseKeepingBodies } from '../../../protocol/json.js';
import { MAX_BODY_BYTES } from '../../../protocol/limits.js';
import { type beforeSendRequests, beforeSendResponse } from '../../../protocol/webhooks.js';
import type { Review } from '../../core/hooks.js';
import type { MessageEntry } from '../../core/log/entries.js';
import { toMessage } from '../../core/log/entries.js';
import type { Content, MessageWrite } from '../../core/messages/message-write.js';
import { reasonFor } from '../../lib/error-reason.js';
import { isSuccess } from '../../lib/outbound/http.js';
import type { Platform } from '../../platform/platform.js';
import { EndpointClient } from './endpoint-client.js';
import type { WebhooksConfig } from './settings.js';
import { coversKind } from './settings.js';

const MAX_REQUESTS = 256;
/** The most concurrent requests for one sender, so that one sender cannot use them all and make the others time out. */
const MAX_REQUESTS_PER_USER = 16;

type Decision = ReturnType<typeof beforeSendResponse.parse>;

/** Asks the app server about a message before it is sent or edited. */
export class BeforeSend implements Review {
  readonly #client: EndpointClient | undefined;
  readonly #totalLimit = pLimit(MAX_REQUESTS);
  readonly #byUser = new Map<string, { limit: ReturnType<typeof pLimit>; count: number }>();

  constructor(private readonly platform: Pick<Platform & { config: WebhooksConfig }, 'config' | 'logger' | 'node'>) {
    const settings = platform.config.beforeSend;
    this.#client = settings && new EndpointClient(settings, 2 * MAX_BODY_BYTES);
  }

  mayApplyTo(): boolean {
    return true;
  }

  /** Every edit goes to `run`, because the type of an edited message is not known until the message is read. */
  appliesTo(write: MessageWrite): boolean {
    return write.action === 'send' ? this.#covers(write.ref.conversation, write.entry.type) : write.action === 'edit';
  }

  async run(
    { action, ref: { conversation } }: MessageWrite,
    entry: MessageEntry,
  ): Promise<Partial<Content> | undefined> {
    if (entry.details?.recalled || !this.#covers(conversation, entry.type)) return undefined;
    const message = toMessage(conversation, entry);
    if (action === 'edit') return { body: await this.#review('message.editing', message) };
    const push: PushOptions | undefined = JSON.parse(entry.push ?? 'false') || undefined;
    const body = await this.#review('message.sending', { ...message, push });
    if (body === entry.body) return undefined;
    if (!push) return { body };
    // Drop the sender's notification text too, or it could still show what the app server has removed.
    return { body, push: JSON.stringify({ ...push, title: undefined, body: undefined, variables: undefined }) };
  }

  #covers(conversation: string, type: string): boolean {
    const settings = this.platform.config.beforeSend;
    return settings !== undefined && coversKind(settings, conversation) && (settings.types?.includes(type) ?? true);
  }

  /** Resolves with the body to send, or throws if the message is refused. */
  async #review(type: keyof typeof beforeSendRequests, message: Message & { push?: PushOptions }): Promise<string> {
    const { from } = message;
    const userLimit = this.#byUser.get(from) ?? { limit: pLimit(MAX_REQUESTS_PER_USER), count: 0 };
    this.#byUser.set(from, userLimit);
    userLimit.count++;
    const answer = await userLimit.limit(() => this.#request(type, message)).catch((error) => this.#fallBack(error));
    if (--userLimit.count === 0) this.#byUser.delete(from);
    if (answer instanceof HoldlineError) throw answer;
    if (answer.action === 'refuse')
      throw new HoldlineError('content_refused', answer.reason || 'the app has refused it', {
        info: { reason: 'app_refused', ...(answer.reason && { text: answer.reason }) },
      });
    return answer.action === 'rewrite' ? answer.body : (message.body as string);
  }

  close(): void {
    this.#client?.close();
  }

  async #request(type: string, data: Message): Promise<Decision> {
    const client = this.#client as EndpointClient;
    const timestamp = Date.now();
    const id = this.platform.node.nextId();
    const reply = await this.#totalLimit(() => client.post(id, { type, timestamp, data }, Date.now() - timestamp));
    if (!isSuccess(reply)) throw new Error(`it answered ${reply.status}`);
    if (reply.text.trim() === '') return { action: 'allow' };
    let parsed: ReturnType<typeof beforeSendResponse.safeParse>;
    try {
      parsed = beforeSendResponse.safeParse(parseKeepingBodies(reply.text, 1), requiredFieldErrors);
      if (parsed.data?.action === 'rewrite') checkBody(parsed.data.body);
    } catch {
      // The parser's message is left out, because it quotes the answer.
      throw new Error('its answer is not JSON, or has a body that cannot be sent');
    }
    if (parsed.success) return parsed.data;
    throw new Error(`its answer is no ruling: ${describeIssue(parsed.error, 'field')}`);
  }

  #fallBack(error: Error): Decision | HoldlineError {
    const { config, logger } = this.platform;
    const outcome = this.#client?.isClosed ? 'retry' : config.beforeSend?.onFailure;
    if (this.#client?.shouldWarn()) logger.warn({ reason: reasonFor(error), outcome }, 'the before-send hook failed');
    if (outcome === 'allow') return { action: 'allow' };
    const message = 'it could not be checked just now';
    return outcome === 'retry'
      ? new HoldlineError('unavailable', message)
      : new HoldlineError('content_refused', message, { info: { reason: 'unchecked' } });
  }
}
