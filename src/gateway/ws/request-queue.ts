import { isEphemeral } from '../../../protocol/rpc.js';
import type { Allowance, RateName } from '../allowances/allowance.js';
import type { UserRate } from '../allowances/user-rate.js';
import type { Call } from './wire.js';
import type { WriteBuffer } from './write-buffer.js';

interface QueuedCall {
  call: Call;
  /** The rate that the call counts towards. */
  rateName: RateName | undefined;
  /** That rate, once it has counted the call. */
  reserved: UserRate | undefined;
  next: QueuedCall | undefined;
}

interface CallRunner {
  readonly allowance: Allowance;
  /** Starts a call. It must call `queue.ended` when the call finishes, and never synchronously. */
  run(call: Call, queue: RequestQueue): void;
}

/**
 * Whether a call may be pipelined with others of its kind. A send that is not ephemeral takes its position in the
 * store's commit order as it starts, so the next one need not wait for its commit.
 */
function canOverlap({ method, params }: Call): boolean {
  return method === 'messages.send' && !isEphemeral(params);
}

/**
 * The queue of one connection's requests. It makes them take effect in the order in which they were sent, and starts
 * each when its user's allowance has room for it.
 */
export class RequestQueue {
  #first: QueuedCall | undefined;
  #last: QueuedCall | undefined;
  #running = 0;
  /** True while a call that cannot overlap is running. No other call may start. */
  #isBlocked = false;
  /** True while the first call waits for the write buffer or for its user's allowance. */
  #isPaused = false;
  #rateTimer: NodeJS.Timeout | undefined;

  constructor(
    private readonly runner: CallRunner,
    private readonly writeBuffer: WriteBuffer,
  ) {}

  get isEmpty(): boolean {
    return !this.#first && this.#running === 0;
  }

  /** Throws `busy` if the call's user has too many waiting. */
  add(call: Call, rateName: RateName | undefined): void {
    this.runner.allowance.addWaitingCall(call.bytes);
    const pending = { call, rateName, reserved: undefined, next: undefined };
    if (this.#first && this.#last) this.#last.next = pending;
    else this.#first = pending;
    this.#last = pending;
    this.#advance(true);
  }

  ended({ bytes }: Call): void {
    if (!this.#isBlocked) this.runner.allowance.sendEnded(bytes);
    this.#running--;
    this.#isBlocked = false;
    this.#advance(false);
  }

  /** Returns the calls that have not started yet. */
  waiting(): Call[] {
    const calls: Call[] = [];
    for (let pending = this.#first; pending; pending = pending.next) calls.push(pending.call);
    return calls;
  }

  /** Removes the calls that have not started yet, and returns them. */
  clear(): Call[] {
    const calls = this.waiting();
    for (const { bytes } of calls) this.runner.allowance.removeWaitingCall(bytes);
    this.#first?.reserved?.reserve(-1);
    clearTimeout(this.#rateTimer);
    this.#first = undefined;
    this.#last = undefined;
    return calls;
  }

  /** `isInFrame` says that the connection is reading a frame, so that nobody else's microtasks are queued. */
  #advance(isInFrame: boolean): void {
    while (this.#first && !this.#isBlocked && !this.#isPaused) {
      const first = this.#first;
      const overlaps = canOverlap(first.call);
      if (!overlaps && this.#running > 0) return;
      const { allowance } = this.runner;
      const obstacle = this.#waitForRate(first, allowance) ?? this.#waitForRoom(overlaps, isInFrame, allowance);
      if (obstacle) this.#pauseFor(obstacle);
      else this.#start(first, overlaps, allowance);
    }
  }

  #waitForRate(first: QueuedCall, allowance: Allowance): Promise<void> | undefined {
    if (first.reserved || !first.rateName) return undefined;
    first.reserved = allowance.rate(first.rateName);
    const waitMs = first.reserved?.reserve(1);
    return waitMs ? this.#sleep(waitMs) : undefined;
  }

  #waitForRoom(overlaps: boolean, isInFrame: boolean, allowance: Allowance): Promise<void> | undefined {
    const { share } = allowance;
    if (overlaps) {
      if (!allowance.hasRoomForSend) return allowance.nextSendEnded();
    } else if (!this.writeBuffer.isWritable) {
      // A response can be a whole page of results, so the call waits if the device is not reading its socket.
      return this.writeBuffer.drained();
    }
    return share.canStart && (overlaps || isInFrame || share.isCurrent) ? undefined : share.start();
  }

  #sleep(ms: number): Promise<void> {
    return new Promise((resolve) => {
      this.#rateTimer = setTimeout(resolve, ms);
    });
  }

  #pauseFor(obstacle: Promise<void>): void {
    this.#isPaused = true;
    void obstacle.then(() => {
      this.#isPaused = false;
      this.#advance(false);
    });
  }

  #start({ call, reserved, next }: QueuedCall, overlaps: boolean, allowance: Allowance): void {
    const { share } = allowance;
    this.#first = next;
    if (!next) this.#last = undefined;
    this.#isBlocked = !overlaps;
    this.#running++;
    reserved?.started();
    allowance.removeWaitingCall(call.bytes);
    if (overlaps) allowance.sendStarted(call.bytes);
    else share.enter();
    if (share.isCurrent) {
      this.runner.run(call, this);
      return;
    }
    // A send does its work before its first wait, and timing just that is cheaper than entering the share.
    const startedAt = performance.now();
    this.runner.run(call, this);
    share.charge(performance.now() - startedAt);
  }
}
