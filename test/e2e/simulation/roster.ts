/** Who was in a conversation after each number of its membership changes. */
export class Roster {
  #states;
  #cache = new Map();

  constructor(chat, changes) {
    this.#states = [chat.members];
    for (const { user, isIn } of changes) {
      const others = this.#states.at(-1).filter((member) => member !== user);
      this.#states.push(isIn ? [...others, user] : others);
    }
  }

  get atEnd() {
    return this.#states.at(-1);
  }

  /** The `certain` and the `possible` members, at a moment by which `least` to `most` changes had been made. */
  between(least, most) {
    const key = least * this.#states.length + most;
    if (!this.#cache.has(key)) {
      const states = this.#states.slice(least, most + 1);
      const possible = [...new Set(states.flat())];
      const certain = possible.filter((user) => states.every((state) => state.includes(user)));
      this.#cache.set(key, { certain, possible });
    }
    return this.#cache.get(key);
  }
}
