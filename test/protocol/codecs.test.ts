import { randomBytes } from 'node:crypto';
import { decode, encode } from '@msgpack/msgpack';
import fc from 'fast-check';
import noise from 'noise-protocol';
import { expect, test } from 'vitest';
import { nobleSuite } from '../../protocol/crypto-noble.js';
import { initiate, keyPair, respond } from '../../protocol/handshake.js';
import { checkBody, parseKeepingBodies } from '../../protocol/json.js';
import { pack } from '../../protocol/pack.js';
import { SecureChannel } from '../../protocol/secure-channel.js';
import { unpack, unpackAll } from '../../protocol/unpack.js';
import { nativeSuite, wasmSuite } from '../../src/lib/sodium.js';

const suites = { noble: nobleSuite, wasm: await wasmSuite(), native: nativeSuite() };
const hex = (bytes) => Buffer.from(bytes).toString('hex');
const plainJson = fc
  .jsonValue({ maxDepth: 4, stringUnit: 'grapheme' })
  .map((value) => JSON.stringify(value))
  .filter((text) => !text.includes('__proto__'))
  .map((text) => JSON.parse(text));

test.for(Object.keys(suites))('the %s suite gives the same bytes as the others, and refuses forgeries', (name) => {
  const suite = suites[name];
  const [key, other] = [randomBytes(32), randomBytes(32)];
  for (const size of [0, 200, 65_519, 65_520, 200_000]) {
    const plaintext = randomBytes(size);
    const frame = new SecureChannel(suite, key, other).seal(plaintext);
    expect(frame.length).toBe(size + 16 * Math.max(1, Math.ceil(size / 65_519)));
    for (const peer of Object.values(suites))
      expect(hex(new SecureChannel(peer, other, key).open(frame))).toBe(hex(plaintext));
    frame[0] ^= 1;
    expect(() => new SecureChannel(suite, other, key).open(frame)).toThrow();
  }
  for (const peer of Object.values(suites)) {
    const identity = keyPair(peer);
    const initiation = initiate(suite);
    const { reply, channel } = respond(peer, identity, initiation.hello);
    const device = initiation.finish(reply);
    expect(hex(device.brokerKey)).toBe(hex(identity.publicKey));
    expect(hex(channel.open(device.channel.seal(key)))).toBe(hex(key));
  }
  expect(() => suite.sharedSecret(key, new Uint8Array(32))).toThrow();
});

test("the SDK's half of the handshake agrees with the noise-protocol package", () => {
  const identity = noise.keygen();
  const state = noise.initialize('NX', false, Buffer.from('holdline.v1'), identity);
  const initiation = initiate(nobleSuite);
  noise.readMessage(state, initiation.hello, Buffer.alloc(0));
  const reply = Buffer.alloc(96);
  noise.writeMessage(state, Buffer.alloc(0), reply);
  expect(hex(initiation.finish(reply).brokerKey)).toBe(hex(identity.publicKey));
});

test('values cross to and from @msgpack/msgpack unchanged', () => {
  fc.assert(
    fc.property(plainJson, (value) => {
      expect(decode(pack(value))).toEqual(value);
      expect(unpack(encode(value))).toEqual(value);
    }),
  );
  expect(decode(pack({ absent: undefined, list: [undefined] }))).toStrictEqual({ list: [null] });
  const numbers = [7, 8, 15, 16, 31, 32, 52].flatMap((bits) => [2 ** bits, -(2 ** bits), -(2 ** bits) - 1]);
  expect(unpack(encode(numbers))).toEqual(numbers);
  expect(unpack(encode(0.5, { forceFloat32: true }))).toBe(0.5);
  expect(unpack(encode(`\ufeff${'a'.repeat(80)}`))).toHaveLength(81);
  expect(() => unpack(Uint8Array.of(0xa1, 0xff))).toThrow('UTF-8');
});

test('every width of header is encoded right, and so are keys that mean something to JavaScript', () => {
  for (const size of [0, 15, 16, 31, 32, 64, 65, 85, 86, 127, 128, 255, 256, 21_845, 21_846, 65_535, 65_536]) {
    const map = Object.fromEntries(Array.from({ length: size }, (_, i) => [`k${i}`, i]));
    const value = [size, -size - 1, 'a'.repeat(size), '张'.repeat(size), Array(size).fill(0), map];
    expect(JSON.stringify(decode(pack(value)))).toBe(JSON.stringify(value));
    expect(JSON.stringify(unpack(encode(value)))).toBe(JSON.stringify(value));
    for (const read of [decode, unpack]) expect(read(pack(new Uint8Array(size)))).toHaveLength(size);
  }
  const odd = { toJSON: 'a', constructor: 'b', hasOwnProperty: 'c', edges: [2 ** 32 - 1, 2 ** 32, 0.5] };
  expect(Object.entries(unpack(pack(odd)))).toEqual(Object.entries(odd));
});

test('a value that is cut short anywhere is refused', () => {
  fc.assert(
    fc.property(plainJson, fc.nat(), (value, cut) => {
      const bytes = encode([value]);
      expect(() => unpackAll(bytes.subarray(0, 1 + (cut % (bytes.length - 1))))).toThrow('middle of a value');
    }),
  );
});

test('a body of one string is accepted only if JSON.parse accepts it', () => {
  const succeeds = (check, text) => {
    try {
      check(text);
      return true;
    } catch {
      return false;
    }
  };
  const unit = fc.constantFrom('a', '"', '\\', 'n', '\n', '\x1f', '\x7f', '}', ' ', '张', '😀');
  fc.assert(
    fc.property(fc.string({ unit, maxLength: 4 }), fc.constantFrom('', '\n', 'x'), (inner, trailer) => {
      const text = `{"text":"${inner}"}${trailer}`;
      expect(succeeds(checkBody, text)).toBe(succeeds(JSON.parse, text));
    }),
    { numRuns: 2000 },
  );
});

test('the text of a body is found whatever it and its neighbours hold', () => {
  fc.assert(
    fc.property(fc.jsonValue({ maxDepth: 4 }), plainJson, fc.nat(2), (body, neighbour, indent) => {
      const text = JSON.stringify(body, null, indent);
      const around = JSON.stringify({ body: neighbour });
      checkBody(text);
      const parsed = parseKeepingBodies(`{"a":${around}, "body" : ${text} ,"z":${around}}`, 1);
      expect(parsed).toEqual({ a: { body: neighbour }, body: text, z: { body: neighbour } });
    }),
  );
});
