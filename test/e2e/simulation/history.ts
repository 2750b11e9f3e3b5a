import { CHATS, ROOM } from './topology.js';

const OUTAGE_MS_PER_SEND = 0.2;
const MAX_EXAMPLES = 5;

/** The content of a recalled message. That of any other is its text. */
export const RECALLED = 'recalled';
export const contentOf = (message) => (message.recalled ? RECALLED : message.body?.text);
export const textOf = (send) => `text ${send.key}`;
export const nameOf = (send) => `send ${send.key} from ${send.device.id} in ${send.chat.name}`;

/** Whether a message may ever have had this content: as it was sent, or from an amendment that was not refused. */
export const mayHold = (send, content) =>
  content === textOf(send) || send.amendments?.some((made) => made.content === content && !made.isRefused) === true;

/** A run has millions of these, so every field is declared, which keeps them in one compact shape. */
class Send {
  state = 'open';
  ended = Infinity;
  seq;
  id;
  /** How many times the device had connected when the send was settled. */
  connection;
  /** The edits and the recall that were asked for, each with the `content` that it gives the message. */
  amendments;
  /** Who could see the message, as `Roster.between` gives it. `checkLog` sets it if the send is in the log. */
  members;

  constructor(key, device, chat, began, isPushed) {
    this.key = key;
    this.device = device;
    this.chat = chat;
    this.began = began;
    this.isPushed = isPushed;
  }
}

/**
 * Records every operation that the driver started and how it was answered, and collects the violations. An operation
 * has the logical times at which it began and ended, and may take effect at any point between them. An unanswered
 * operation never ends.
 */
export class History {
  /** The steps of the plan that have begun, each with its time. */
  steps = [];
  /** Every send, indexed by its deduplication key. */
  sends = [];
  /** How many sends the steps have asked for, including those that wait for their device to log in. */
  requested = 0;
  /** For each conversation and sender, the send that was answered last. */
  lastAnswered = new Map(CHATS.map((chat) => [chat, new Map()]));
  counts = {
    answered: 0,
    refused: 0,
    abandoned: 0,
    recalls: 0,
    edits: 0,
    changes: 0,
    deliveries: 0,
    kills: 0,
    restores: 0,
  };
  /** The epochs that devices have been told of, apart from the first. */
  newEpochs = new Set();
  /** The first few violations of each kind. */
  violations = {};
  #changes = new Map(CHATS.map((chat) => [chat, []]));
  #clock = 0;

  get hasViolations() {
    return Object.keys(this.violations).length > 0;
  }

  /** How long a check, or a backup and a restore, may keep the broker down. That grows with the store. */
  get longestOutageMs() {
    return this.sends.length * OUTAGE_MS_PER_SEND;
  }

  /** How many sends have no outcome yet. */
  get pending() {
    return this.requested - this.counts.answered - this.counts.refused - this.counts.abandoned;
  }

  tick() {
    return ++this.#clock;
  }

  report(kind, detail) {
    this.violations[kind] ??= [];
    const examples = this.violations[kind];
    if (examples.length < MAX_EXAMPLES && !examples.includes(detail)) examples.push(detail);
  }

  /** A conversation's membership changes, in the order in which they were made. */
  changesOf(chat) {
    return this.#changes.get(chat.follows ?? chat);
  }

  begin(device, chat, isPushed) {
    const send = new Send(this.sends.length, device, chat, this.tick(), isPushed);
    this.sends.push(send);
    return send;
  }

  answered(send, result) {
    this.#settle(send, 'answered');
    this.recordPosition(send, result, 'its answer');
    this.lastAnswered.get(send.chat)?.set(send.device.user, send);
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

  /** Checks that the refusal of a send, or of an amendment of it, had a cause at some time since the call began. */
  checkRefusal(send, began, code) {
    const hasCause = {
      not_member: () => this.#mayHaveBeenOut(send, began),
      not_found: () => mayHold(send, RECALLED),
      epoch_changed: () => send.amendments && this.newEpochs.size > 0,
    };
    if (!hasCause[code]?.()) this.report('refusal', `${code} for ${nameOf(send)}, or an amendment of it`);
  }

  /** Returns the send that produced a message, or reports the message as invented if no send matches it. */
  identify(message, chat, observer) {
    const send = this.sends[message.key];
    const isIntact = send && mayHold(send, contentOf(message)) && !(message.recalled && message.body !== undefined);
    if (!isIntact || send.chat !== chat || send.device.user !== message.from) {
      this.report('invented', `${observer} has ${JSON.stringify(message)}`);
      return undefined;
    }
    this.recordPosition(send, message, observer);
    return send;
  }

  #mayHaveBeenOut({ chat, device }, since) {
    if (chat === ROOM) return device.room.joinedAt > since;
    const changes = this.changesOf(chat);
    const last = changes.findLast(({ user }) => user === device.user);
    return last !== undefined && (!last.isIn || last.ended > since);
  }

  #settle(send, state) {
    if (send.state !== 'open') return this.report('settled twice', `${nameOf(send)}: ${send.state}, then ${state}`);
    send.state = state;
    send.connection = send.device.connections;
    if (state !== 'abandoned') send.ended = this.tick();
    this.counts[state]++;
  }
}
