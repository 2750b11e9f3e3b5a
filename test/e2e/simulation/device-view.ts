import { nameOf } from './history.js';

/**
 * Records the events that one device received in one conversation. A violation that no later event could put right is
 * reported at once.
 */
export class DeviceView {
  /** The sends that arrived as messages, in order of arrival. */
  messages = [];
  /** The sends that this device knows to be recalled. */
  recalled = new Set();
  lastSeq = 0;
  /** The seq that the next entry must exceed. It is `lastSeq`, unless a new epoch has made the SDK forget its cursor. */
  #cursor = 0;

  constructor(history, device, chat) {
    this.history = history;
    this.device = device;
    this.chat = chat;
  }

  message(message) {
    const { history, device } = this;
    const isAgain = message.seq <= this.lastSeq;
    const send = this.#take(message.seq, message);
    if (!send) return;
    // A message that is late, rather than repeated, is recorded out of its place for `checkView` to report.
    if (!isAgain || this.messages.lastIndexOf(send) < 0) this.messages.push(send);
    history.counts.deliveries++;
    if (!message.recalled && send.recall?.ended < device.connectingAt) {
      history.report('recall', `${device.id} got the text of ${nameOf(send)} on a link newer than its recall`);
    }
  }

  update({ seq, message }) {
    this.#take(seq, message);
  }

  group({ seq }) {
    this.#advance(seq);
  }

  /** In a new epoch, the device gets the entries again whose acknowledgements the broker had not saved. */
  reset() {
    this.#cursor = 0;
  }

  #take(seq, message) {
    this.#advance(seq);
    const send = this.history.identify(message, this.chat, this.device.id);
    if (send && message.recalled) this.recalled.add(send);
    return send;
  }

  #advance(seq) {
    if (seq <= this.#cursor) {
      this.history.report('repeated', `${this.device.id} got ${seq} after ${this.#cursor} in ${this.chat.name}`);
    }
    this.#cursor = seq;
    this.lastSeq = Math.max(this.lastSeq, seq);
  }
}
