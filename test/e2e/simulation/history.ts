import { CHATS } from './topology.js';

const MAX_EXAMPLES = 5;

export const textOf = (send) => `text ${send.key}`;
export const nameOf = (send) => `send ${send.key} from ${send.device.id} in ${send.chat.name}`;

/**
 * Records every operation that the driver started and how it was answered, and collects the violations. An operation
 * has the logical times at which it began and ended, and may take effect at any point between them. An unanswered
 * operation never ends.
 */
export class History {
  /** Every send, indexed by its deduplication key. */
  sends = [];
  /** For each conversation, its membership changes in the order in which they were made. */
  changes = new Map(CHATS.map((chat) => [chat, []]));
  counts = { answered: 0, refused: 0, abandoned: 0, recalls: 0, changes: 0, deliveries: 0, restores: 0 };
  /** The epochs that devices have been told of, apart from the first. */
  newEpochs = new Set();
  /** The first few violations of each kind. */
  violations = {};
  #clock = 0;

  get hasViolations() {
    return Object.keys(this.violations).length > 0;
  }

  get settled() {
    return this.counts.answered + this.counts.refused + this.counts.abandoned;
  }

  tick() {
    return ++this.#clock;
  }

  report(kind, detail) {
    this.violations[kind] ??= [];
    if (this.violations[kind].length < MAX_EXAMPLES) this.violations[kind].push(detail);
  }

  begin(device, chat) {
    const send = { key: this.sends.length, device, chat, began: this.tick(), ended: Infinity, state: 'open' };
    this.sends.push(send);
    return send;
  }

  answered(send, result) {
    this.#settle(send, 'answered');
    this.recordPosition(send, result, 'its answer');
  }

  refused(send, code) {
    this.#settle(send, 'refused');
    this.checkRefusal(send, send.began, code);
  }

  abandoned(send) {
    this.#settle(send, 'abandoned');
  }

  /** Records that a device was told of a new epoch. Each restore may start one. */
  recordEpoch(epoch, observer) {
    this.newEpochs.add(epoch);
    if (this.newEpochs.size > this.counts.restores)
      this.report('unexpected', `${observer} got a reset with no restore`);
  }

  /** Records the seq and id that an observer saw for a send, and reports a violation if another saw different ones. */
  recordPosition(send, { seq, id }, observer) {
    send.seq ??= seq;
    send.id ??= id;
    if (send.seq === seq && send.id === id) return;
    this.report('moved', `${nameOf(send)} was ${send.seq} (${send.id}), and is ${seq} (${id}) for ${observer}`);
  }

  /**
   * Checks that a refusal had a cause. The only valid one is `not_member`, for a user who may have been outside the
   * group at some time since the call began.
   */
  checkRefusal(send, began, code) {
    const own = this.changes.get(send.chat).filter(({ user }) => user === send.device.user);
    const mayBeOut = own.some(({ isIn }, i) => !isIn && (own[i + 1]?.ended ?? Infinity) > began);
    if (code !== 'not_member' || !mayBeOut) this.report('refusal', `${code} for ${nameOf(send)}, or its recall`);
  }

  /** Returns the send that produced a message, or reports the message as invented if no send matches it. */
  identify(message, chat, observer) {
    const send = this.sends[message.key];
    const isIntact = message.recalled
      ? send?.recall !== undefined && message.body === undefined
      : send && message.body?.text === textOf(send);
    if (!isIntact || send.chat !== chat || send.device.user !== message.from) {
      this.report('invented', `${observer} has ${JSON.stringify(message)}`);
      return undefined;
    }
    this.recordPosition(send, message, observer);
    return send;
  }

  #settle(send, state) {
    if (send.state !== 'open') return this.report('settled twice', `${nameOf(send)}: ${send.state}, then ${state}`);
    send.state = state;
    if (state !== 'abandoned') send.ended = this.tick();
    this.counts[state]++;
  }
}
