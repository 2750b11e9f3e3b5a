import { expect } from 'vitest';

/** `from` to `to`, both included. */
export const range = (from, to) => Array.from({ length: to - from + 1 }, (_, i) => from + i);

/** The messages among events. Messages pass as they are. */
const messagesIn = (items) => items.filter(({ event }) => !event || event === 'message').map((it) => it.params ?? it);
export const texts = (items) => messagesIn(items).map(({ body }) => body?.text);
export const seqs = (items) => messagesIn(items).map(({ seq }) => seq);

/** Expects a refusal with this code, and with a message that holds `mention`. */
export function refused(attempt, code, mention = '') {
  return expect(attempt).rejects.toMatchObject({ code, message: expect.stringContaining(mention) });
}
