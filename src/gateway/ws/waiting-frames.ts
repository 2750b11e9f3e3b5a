import type { Allowance } from '../allowances/allowance.js';

/** The bytes that each frame counts for on top of its data, so that empty ones are limited too. */
const FRAME_OVERHEAD_BYTES = 256;

interface FrameReader {
  read(data: Uint8Array, binary: boolean): void;
  /** Called when no frame waits any more. The `WaitingFrames` must not be used again. */
  onFramesRead(): void;
}

/**
 * The frames of one connection that wait, undecoded, for their user's turn. Decoding a large frame can take tens of
 * milliseconds, and not every transport can stop reading a socket.
 */
export class WaitingFrames {
  readonly #frames: [data: Uint8Array, binary: boolean][] = [];

  constructor(
    private readonly reader: FrameReader,
    private readonly allowance: Allowance,
  ) {}

  /** Keeps a copy of a frame. Throws the error with which to end the connection if its user has too many waiting. */
  add(data: Uint8Array, binary: boolean): void {
    this.allowance.addWaitingFrame(FRAME_OVERHEAD_BYTES + data.length);
    if (this.#frames.push([new Uint8Array(data), binary]) === 1) void this.#readAll();
  }

  clear(): void {
    for (const [data] of this.#frames.splice(0)) this.#release(data);
  }

  async #readAll(): Promise<void> {
    while (this.#frames.length > 0) {
      await this.allowance.share.start();
      const frame = this.#frames.shift();
      if (!frame) break;
      this.#release(frame[0]);
      this.reader.read(...frame);
    }
    this.reader.onFramesRead();
  }

  #release(data: Uint8Array): void {
    this.allowance.removeWaitingFrame(FRAME_OVERHEAD_BYTES + data.length);
  }
}
