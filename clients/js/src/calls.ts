import { HoldlineError } from '../../../protocol/errors.js';
import { namesSeq } from '../../../protocol/rpc.js';
import type { Link, Reply } from './link.js';

interface Call {
  method: string;
  params: object;
  reply: Reply;
}

/** Every request but a send. It waits for a link, and is never repeated, since it has no key. */
export class Calls {
  readonly #waiting = new Set<Call>();
  readonly #inFlight = new Set<Call>();
  #link: Link | undefined;

  /** Returns the function that withdraws the call, if it has not left yet. */
  add(method: string, params: object, reply: Reply): () => void {
    const call = { method, params, reply };
    if (this.#link) this.#start(this.#link, call);
    else this.#waiting.add(call);
    return () => this.#waiting.delete(call);
  }

  /** For what restores the connection's state. It goes ahead of the calls that wait, and is dropped with no link. */
  addFirst(method: string, params: object, reply: Reply): void {
    if (this.#link) this.#start(this.#link, { method, params, reply });
  }

  attach(link: Link, restore: () => void): void {
    this.#link = link;
    restore();
    for (const call of this.#waiting) this.#start(link, call);
    this.#waiting.clear();
  }

  detach(error: HoldlineError): void {
    this.#link = undefined;
    fail(this.#inFlight, error);
  }

  forgetSeqs(): void {
    const error = new HoldlineError('epoch_changed', 'the call names a seq from before a restore');
    fail(this.#waiting, error, ({ params }) => namesSeq(params));
  }

  end(error: HoldlineError): void {
    this.detach(error);
    fail(this.#waiting, error);
  }

  #start(link: Link, call: Call): void {
    try {
      link.request(call.method, call.params, (error, result) => {
        this.#inFlight.delete(call);
        call.reply(error, result);
      });
      this.#inFlight.add(call);
    } catch (error) {
      call.reply(error as HoldlineError, undefined);
    }
  }
}

function fail(calls: Set<Call>, error: HoldlineError, applies: (call: Call) => boolean = () => true): void {
  for (const call of calls) if (applies(call) && calls.delete(call)) call.reply(error, undefined);
}
