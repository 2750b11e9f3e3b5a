import { contentOf, nameOf, RECALLED } from './history.js';

/**
 * Records the events that one device received in one conversation. A violation that no later event could put right is
 * reported at once.
 */
export class DeviceView {
  /** The sends that arrived as messages, in order of arrival. */
  messages = [];
  /** The content that the device saw last, for each send that anyone had asked to amend by then. */
  contents = new Map();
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
    if (
      !message.recalled &&
      send.amendments?.some(({ content, ended }) => content === RECALLED && ended < device.connectingAt)
    ) {
      history.report('recall', `${device.id} got the text of ${nameOf(send)} on a link newer than its recall`);
    }
  }

  update({ seq, message }) {
    const send = this.#take(seq, message);
    if (send && !send.amendments) this.history.report('invented', `${this.device.id} got an update of ${nameOf(send)}`);
  }

  group({ seq }) {
    this.#advance(seq);
  }

  /** In a new epoch, the device gets the entries again whose acknowledgements the broker had not saved. */
  reset() {
    this.#cursor = 0;
  }

  /** An answered send that has yet to arrive, as far as that is certain without reading the log. */
  get awaited() {
    const { history, device, chat, lastSeq } = this;
    if (chat.changing.includes(device.user)) return undefined;
    return [...history.lastAnswered.get(chat).values()].find(
      (send) => send.device !== device && send.began > device.firstLogin?.at && send.seq > lastSeq,
    );
  }

  #take(seq, message) {
    this.#advance(seq);
    const send = this.history.identify(message, this.chat, this.device.id);
    if (send?.amendments) this.contents.set(send, contentOf(message));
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
