import { stringifyWithBodies } from '../../../protocol/json.js';
import { Http, type Reply } from '../../lib/outbound/http.js';
import { signedHeaders } from '../../lib/outbound/signature.js';

const WARN_EVERY_MS = 10_000;

export interface Envelope {
  type: string;
  timestamp: number;
  data: object;
}

/** The `webhook-id` header of a request. */
export const webhookIdOf = (id: string): string => `msg_${id}`;

/** Posts signed requests to one of the app server's URLs. */
export class EndpointClient {
  isClosed = false;
  readonly #http: Http;
  #warnedAt = -Infinity;

  constructor(
    private readonly settings: { url: string; secret: string; timeoutMs: number },
    maxReplyBytes?: number,
  ) {
    this.#http = new Http({ timeoutMs: settings.timeoutMs, maxReplyBytes });
  }

  /** Posts one request. `spentMs` is how long it has been queued, which counts against its timeout. */
  post(id: string, envelope: Envelope, spentMs = 0): Promise<Reply> {
    const { url, secret, timeoutMs } = this.settings;
    if (spentMs >= timeoutMs) return Promise.reject(new Error(`no answer within ${timeoutMs} ms`));
    const body = stringifyWithBodies(envelope);
    return this.#http.post(url, body, signedHeaders(secret, webhookIdOf(id), body), timeoutMs - spentMs);
  }

  /** Returns true at most once in `WARN_EVERY_MS`, so that an endpoint that is down does not flood the log. */
  shouldWarn(): boolean {
    if (Date.now() - this.#warnedAt < WARN_EVERY_MS) return false;
    this.#warnedAt = Date.now();
    return true;
  }

  /** Fails the requests that are under way. */
  close(): void {
    this.isClosed = true;
    this.#http.close();
  }
}
