import { concat, NO_BYTES } from './bytes.js';
import { type CryptoSuite, TAG_BYTES } from './crypto.js';

const NOISE_MESSAGE_BYTES = 65_535;

/** One nonce serves every channel: a suite is done with it when its call returns. */
const nonce = new Uint8Array(12);
const counter = new DataView(nonce.buffer, 4);

/** Noise's nonce for ChaChaPoly: four zero bytes, then the count in little-endian order. */
export function nonceOf(count: number): Uint8Array {
  counter.setUint32(0, count % 2 ** 32, true);
  counter.setUint32(4, Math.floor(count / 2 ** 32), true);
  return nonce;
}

/** An established Noise session. Frames must be opened in the order in which they were sealed. */
export class Channel {
  #sealed = 0;
  #opened = 0;

  constructor(
    private readonly suite: CryptoSuite,
    private readonly sendKey: Uint8Array,
    private readonly receiveKey: Uint8Array,
  ) {}

  seal(plaintext: Uint8Array): Uint8Array {
    return mapChunks(plaintext, NOISE_MESSAGE_BYTES - TAG_BYTES, (chunk) =>
      this.suite.seal(this.sendKey, nonceOf(this.#sealed++), NO_BYTES, chunk),
    );
  }

  open(frame: Uint8Array): Uint8Array {
    return mapChunks(frame, NOISE_MESSAGE_BYTES, (chunk) =>
      this.suite.open(this.receiveKey, nonceOf(this.#opened++), NO_BYTES, chunk),
    );
  }
}

function mapChunks(data: Uint8Array, size: number, transform: (chunk: Uint8Array) => Uint8Array): Uint8Array {
  if (data.length <= size) return transform(data);
  const parts: Uint8Array[] = [];
  for (let offset = 0; offset < data.length; offset += size) {
    parts.push(transform(data.subarray(offset, offset + size)));
  }
  return concat(parts);
}
