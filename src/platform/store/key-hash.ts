/** The hash is seeded at random, so that an attacker cannot choose keys that collide. */
const SEED = (Math.random() * 2 ** 32) | 0;
const MULTIPLIER = (Math.random() * 2 ** 32) | 0x1000_0001;

/** Hashes a text to a 32-bit integer that is never 0. `previous` is the hash of what comes before the text. */
export function hashText(text: string, previous = SEED): number {
  const { length } = text;
  let hash = mix(previous ^ length);
  for (let i = 1; i < length; i += 2) hash = mix(hash ^ text.charCodeAt(i - 1) ^ (text.charCodeAt(i) << 16));
  if (length & 1) hash = mix(hash ^ text.charCodeAt(length - 1));
  return mix(hash) || 1;
}

function mix(hash: number): number {
  const product = Math.imul(hash, MULTIPLIER);
  return product ^ (product >>> 15);
}
