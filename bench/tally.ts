const TEXT_BYTES = 100;

export interface Faults {
  lost: number;
  doubled: number;
  reordered: number;
}

/** A sender's `number`th message, from 0. */
export const numbered = (number: number): string => String(number).padEnd(TEXT_BYTES, '.');

/** Checks that every receiver gets each sender's numbered messages once and in order. */
export class Tally {
  /** How many deliveries the sends so far should make. */
  expected = 0;
  delivered = 0;
  #doubled = 0;
  #reordered = 0;

  /** The function that takes one receiver's messages. */
  receiver(): (from: string, text: string) => void {
    const streams = new Map<string, { next: number; skipped: Set<number> }>();
    return (from, text) => {
      const stream = streams.get(from) ?? { next: 0, skipped: new Set() };
      streams.set(from, stream);
      const number = Number.parseInt(text, 10);
      if (number >= stream.next) {
        while (stream.next < number) stream.skipped.add(stream.next++);
        stream.next++;
      } else if (stream.skipped.delete(number)) this.#reordered++;
      else {
        this.#doubled++;
        return;
      }
      this.delivered++;
    };
  }

  get faults(): Faults {
    return { lost: this.expected - this.delivered, doubled: this.#doubled, reordered: this.#reordered };
  }
}
