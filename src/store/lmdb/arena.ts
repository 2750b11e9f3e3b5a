const LENGTH_BYTES = 4;

/**
 * Byte strings in one buffer, each named by its offset. Held as objects of their own, the values that wait for a
 * checkpoint would cost the garbage collector more than they cost to write.
 */
export class Arena {
  #bytes = Buffer.alloc(0);
  #end = 0;

  add(value: Uint8Array): number {
    const offset = this.#end;
    this.#end += LENGTH_BYTES + value.length;
    if (this.#end > this.#bytes.length) {
      const larger = Buffer.allocUnsafeSlow(this.#end * 4);
      this.#bytes.copy(larger, 0, 0, offset);
      this.#bytes = larger;
    }
    this.#bytes.writeUInt32LE(value.length, offset);
    this.#bytes.set(value, offset + LENGTH_BYTES);
    return offset;
  }

  at(offset: number): Uint8Array {
    const start = offset + LENGTH_BYTES;
    return this.#bytes.subarray(start, start + this.#bytes.readUInt32LE(offset));
  }
}
