import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { compound, EVERY_OWNER, MAX_KEY_BYTES, sortableNumber, Table } from '../../src/platform/store/keys.js';
import { Store } from '../../src/platform/store/store.js';
import { TableRegistry } from '../../src/platform/store/table-registry.js';
import { range, refused } from './helpers.js';

const POLICY = { owner: 'test', onErase: { keep: 'The rows are about no user.' } };
const numbers = new Table('numbers', POLICY);
const inBlocks = new Table('inBlocks', POLICY, { rowsPerBlock: 3 });
const points = new Table('points', POLICY, {
  structures: [['x', 'y', 'label']],
  uuidField: 'label',
  isImmutable: true,
});
const letters = new Table('letters', POLICY, { structures: [['to', 'notes', 'number', 'text']], rowsPerBlock: 3 });
export const CONTRACT_TABLES = new TableRegistry([numbers, inBlocks, points, letters]);
const LAYOUTS = [
  { layout: 'single rows', table: numbers },
  { layout: 'blocks', table: inBlocks },
];
const byBytes = (a, b) => Buffer.compare(Buffer.from(a), Buffer.from(b));

/** Opens a store on the engine. The store is closed when the test ends, unless the test has closed it. */
export function openStore(engine) {
  const store = new Store(engine);
  onTestFinished(() => store.isClosed || store.close());
  return store;
}

/**
 * Declares the tests that every storage engine must pass. `prepare` creates an empty store, and returns a function that
 * opens that same store each time it is called.
 */
export function storeContract(prepare) {
  test('what was committed is there after reopening, under the same epoch', async () => {
    const open = await prepare();
    const store = await open();
    const value = { text: 'nul \0 and 😀', list: [1, null, Infinity], big: Number.MAX_SAFE_INTEGER };
    await store.write((tx) => tx.put(numbers.at('a'), value));
    await store.close();
    await refused(store.get(numbers.at('a')), 'unavailable');

    const again = await open();
    expect(await again.getMany([numbers.at('a'), numbers.at('b')])).toEqual([value, undefined]);
    expect(again.epoch).toBe(store.epoch);
    expect((await (await prepare())()).epoch).not.toBe(store.epoch);
  });

  test('the outline of a large row has the fields before the named one, and a small row comes whole', async () => {
    const open = await prepare();
    const store = await open();
    const text = 'é'.repeat(100_000);
    const outlines = [0, 2030, 2036, 2037, 2038, 2039, 2040, 40_000].map((size) => ({
      to: undefined,
      notes: { first: 'n'.repeat(size) },
      number: 2 ** 40 + size,
    }));
    const whole = [{ to: 'bob', notes: 1, number: 70, text: 'short' }, { fitsNoStructure: text }];
    const values = [...outlines.map((outline) => ({ ...outline, text })), ...whole];
    const storeKeys = range(0, values.length).map((i) => letters.at('a', sortableNumber(i)));
    await store.write((tx) => {
      for (const [i, value] of values.entries()) tx.put(storeKeys[i], value);
    });
    const expected = [...outlines, ...whole, undefined];
    expect(await store.getOutlines(storeKeys, 'text')).toEqual(expected);
    await store.close();

    const again = await open();
    const found = await Promise.all(storeKeys.map((storeKey) => again.getOutlines([storeKey], 'text')));
    expect(found.flat()).toEqual(expected);
    await again.write((tx) => tx.delete(storeKeys[0]));
    expect(await again.getOutlines([storeKeys[0], letters.at('b', 'a')], 'text')).toEqual([undefined, undefined]);
  });

  test('a value comes back as it was, whatever its keys and texts are', async () => {
    const open = await prepare();
    const store = await open();
    const odd = {
      constructor: 'a',
      toJSON: 'b',
      hasOwnProperty: 'c',
      64: 100,
      marks: ['\ufeff', `\ufeff${'é'.repeat(99)}`],
    };
    const rows = [
      [numbers.at('a'), odd],
      [numbers.at('b'), 100],
      [points.at('in order'), { x: 1, y: 100, label: odd }],
      [points.at('out of order'), { y: -1.5, x: 2 ** 40 }],
      [points.at('UUID'), { x: 1, y: 2, label: '0a1b2c3d-4e5f-4a6b-8c7d-9e0f1a2b3c4d' }],
      [points.at('UUID in capitals'), { label: '0A1B2C3D-4E5F-4A6B-8C7D-9E0F1A2B3C4D' }],
      [points.at('no structure'), { x: 1, z: 2 }],
    ];
    await store.write((tx) => {
      for (const [storeKey, value] of rows) tx.put(storeKey, value);
      tx.put(numbers.at('c'), { kept: 1, dropped: undefined });
    });
    await store.close();
    const again = await open();
    const found = await again.getMany(rows.map(([storeKey]) => storeKey));
    expect(JSON.stringify(found[0])).toBe(JSON.stringify(odd));
    expect(found).toEqual(rows.map(([, value]) => value));
    expect(Object.keys(await again.get(numbers.at('c')))).toEqual(['kept']);
  });

  test('changes take effect in the order of the calls, and none is lost', async () => {
    const store = await (await prepare())();
    const increment = () =>
      store.transact([numbers.at('n')], (tx, [n = 0]) => {
        tx.put(numbers.at('n'), n + 1);
        return n + 1;
      });
    expect(await Promise.all(range(1, 5000).map(increment))).toEqual(range(1, 5000));
  });

  test('a transaction that throws writes nothing, and the rest of its batch commits', async () => {
    const store = await (await prepare())();
    const effects = [];
    const put = (key, fail) =>
      store.write((tx) => {
        tx.put(numbers.at('a', key), 1);
        tx.afterCommit(() => effects.push(key));
        if (fail) throw new Error('no');
      });
    const outcomes = await Promise.allSettled([put('x'), put('y', true), put('z')]);
    expect(outcomes.map(({ status }) => status)).toEqual(['fulfilled', 'rejected', 'fulfilled']);
    expect((await store.scan(numbers, 'a')).map(({ key }) => key)).toEqual(['x', 'z']);
    expect(effects).toEqual(['x', 'z']);
  });

  test('a transaction that is started within another commits apart from it', async () => {
    const store = await (await prepare())();
    const inner = [];
    const put = (key, isFailing, within) =>
      store.write((tx) => {
        tx.put(numbers.at('a', key), 1);
        if (within) inner.push(within().catch(() => {}));
        if (isFailing) throw new Error('no');
      });
    await expect(put('w', true, () => put('x', false))).rejects.toThrow('no');
    await put('y', false, () => put('z', true));
    await Promise.all(inner);
    expect((await store.scan(numbers, 'a')).map(({ key }) => key)).toEqual(['x', 'y']);
  });

  test('an afterCommit callback that throws fails its call as unavailable, and the store keeps working', async () => {
    const store = await (await prepare())();
    const fail = () => {
      throw new Error('no');
    };
    await refused(
      store.write((tx) => tx.afterCommit(fail)),
      'unavailable',
    );
    await store.write((tx) => tx.put(numbers.at('a'), 1));
    expect(await store.get(numbers.at('a'))).toBe(1);
  });

  test('an async callback is refused, and none of its writes takes effect, early or late', async () => {
    const store = await (await prepare())();
    let resume;
    const paused = new Promise((resolve) => {
      resume = resolve;
    });
    const change = store.write(async (tx) => {
      tx.put(numbers.at('a', 'early'), 1);
      await paused;
      tx.put(numbers.at('a', 'late'), 1);
    });
    await expect(change).rejects.toThrow('must not be async');
    resume();
    await paused;
    await store.write((tx) => tx.put(numbers.at('a', 'other'), 1));
    expect((await store.scan(numbers, 'a')).map(({ key }) => key)).toEqual(['other']);
  });

  test.for([
    { way: 'tx.get', read: (_store, tx) => tx.get(numbers.at('b')) },
    { way: 'store.get', read: (store) => store.get(numbers.at('b')) },
    { way: 'store.getMany', read: (store) => store.getMany([numbers.at('b')]) },
    { way: 'store.scan', read: (store) => store.scan(numbers, 'b') },
  ])('a read by $way that was not declared fails its transaction, even if it is caught', async ({ read }) => {
    const store = await (await prepare())();
    const change = store.transact([numbers.at('a')], (tx) => {
      tx.put(numbers.at('a'), 1);
      try {
        read(store, tx);
      } catch {}
    });
    // On PostgreSQL this loads the same row for the batch, which must not make it readable to the first.
    const neighbour = store.transact([numbers.at('b')], (tx) => tx.put(numbers.at('b'), 2));
    await expect(change).rejects.toThrow('a row of the table numbers that it had not declared');
    await neighbour;
    expect(await store.getMany([numbers.at('a'), numbers.at('b')])).toEqual([undefined, 2]);
  });

  test("tx.get gives a declared row at any depth, with the transaction's own writes", async () => {
    const store = await (await prepare())();
    const [a, b, c] = ['a', 'b', 'c'].map((owner) => numbers.at(owner));
    await store.write((tx) => [a, b].map((key) => tx.put(key, [key === a ? 1 : 2])));
    const seen = await store.transact([undefined, a, [[], [undefined, b], c]], (tx) => {
      tx.put(c, 3);
      const first = [a, b, c].map((key) => tx.get(key));
      tx.delete(a);
      tx.put(b, 4);
      return [first, [a, b, c].map((key) => tx.get(key))];
    });
    expect(seen).toEqual([
      [[1], [2], 3],
      [undefined, 4, 3],
    ]);
  });

  test('a key that is one byte too long for LMDB is refused, and the longest survives a checkpoint', async () => {
    const store = await (await prepare())();
    const room = MAX_KEY_BYTES - String(numbers.at('a')).length;
    const longest = numbers.at('a', '张'.repeat(Math.floor(room / 3)) + 'x'.repeat(room % 3));
    const tooLong = numbers.at('a', `${longest.key}x`);
    const outcomes = await Promise.allSettled([
      store.write((tx) => tx.put(tooLong, 1)),
      store.write((tx) => tx.delete(tooLong)),
      store.transact([tooLong], () => {}),
      store.transact([longest], (tx) => tx.put(longest, 1)),
    ]);
    const refusal = 'a key of the table numbers has 1979 bytes, and the store takes at most 1978; shorten or hash it';
    expect(outcomes.map(({ reason }) => reason?.message)).toEqual([refusal, refusal, refusal, undefined]);
    await store.purgeJournal();
    expect(await store.get(longest)).toBe(1);
  });

  test('a key with control characters or of any length is the same key after a checkpoint', async () => {
    const store = await (await prepare())();
    const keys = ['\x01', `\x04${'long'.repeat(30)}`, '张三'];
    await store.write((tx) => keys.map((key) => tx.put(numbers.at('\x01', key), key)));
    await store.purgeJournal();
    expect(await store.getMany(keys.map((key) => numbers.at('\x01', key)))).toEqual(keys);
    expect((await store.scan(numbers, '\x01')).map(({ key }) => key)).toEqual(keys);
  });

  test('a row that is read often shows each change, across checkpoints and while a commit is under way', async () => {
    const store = await (await prepare())();
    const storeKey = numbers.at('often');
    const readThrice = () =>
      Promise.all(range(1, 3).map(() => store.transact([[storeKey]], (_tx, [[value]]) => value)));
    for (const value of [1, undefined, 2]) {
      await readThrice();
      const written = store.write((tx) => (value ? tx.put(storeKey, value) : tx.delete(storeKey)));
      await new Promise(setImmediate);
      expect(await readThrice()).toEqual([value, value, value]);
      await written;
      await store.purgeJournal();
      expect(await store.get(storeKey)).toBe(value);
    }
  });

  test('the longest keys fit, numbers sort as numbers, and a scan stops at its size', async () => {
    const store = await (await prepare())();
    const longest = compound(...Array(3).fill('😀'.repeat(32)));
    const seqs = [0, 9, 35, 36, 1295, 1296, Number.MAX_SAFE_INTEGER];
    await store.write((tx) => {
      tx.put(numbers.at(longest, longest), 1);
      for (const seq of seqs) tx.put(numbers.at('log', sortableNumber(seq)), { seq, padding: 'x'.repeat(1000) });
    });
    await store.purgeJournal();
    expect(await store.scan(numbers, longest)).toMatchObject([{ key: longest, value: 1 }]);
    expect((await store.scan(numbers, 'log')).map(({ value }) => value.seq)).toEqual(seqs);
    expect(await store.scan(numbers, 'log', { maxBytes: 2500 })).toHaveLength(3);
  });

  test.for(LAYOUTS)(
    'a whole table of $layout is scanned by owner, before and after a checkpoint',
    async ({ table }) => {
      const store = await (await prepare())();
      const owners = ['a', compound('a', 'b'), 'a b', '\uffee', '😀'];
      const put = (some) =>
        store.write((tx) => {
          for (const owner of some) tx.put(table.at(owner), 1);
          for (const name of [table.name.slice(0, -1), `${table.name}2`]) tx.put(new Table(name).at('a'), 1);
        });
      await put(owners.slice(2));
      await store.purgeJournal();
      await put(owners.slice(0, 4).reverse());
      await store.write((tx) => tx.put(table.at('a', 'second'), 1));
      const scan = async (range) => (await store.scan(table, EVERY_OWNER, range)).map(({ key }) => key);
      expect(await scan()).toEqual(['a', ...owners]);
      expect(await scan({ after: 'a', limit: 2 })).toEqual(owners.slice(1, 3));
      expect(await scan({ after: 'a', before: '😀', reverse: true })).toEqual(owners.slice(1, 4).reverse());
    },
  );

  test.for(LAYOUTS)(
    'reads of $layout agree with a sorted map, whatever is written, deleted and checkpointed',
    async ({ table }) => {
      const store = await (await prepare())();
      const key = fc.string({ unit: fc.constantFrom('a', 'B', ' ', 'é', '\uffee', '😀'), minLength: 1, maxLength: 2 });
      // Texts with a common start and end, of which a page holds two or hundreds.
      const value = fc
        .tuple(fc.nat(3), fc.constantFrom(0, 40, 1500), fc.nat())
        .map(([kind, size, n]) => `${`${kind}`.repeat(40).padEnd(size, `${n},`)}${n} end`);
      const bound = fc.option(key, { nil: undefined });
      const step = fc.record({
        owner: fc.constantFrom('', 'a'),
        writes: fc.array(fc.tuple(key, fc.option(value)), { maxLength: 8 }),
        reads: fc.array(key, { maxLength: 8 }),
        checkpoint: fc.constantFrom('no', 'finished', 'finished', 'running'),
        scan: fc.record({ after: bound, before: bound, reverse: fc.boolean(), limit: fc.integer({ min: 1, max: 12 }) }),
      });
      let run = 0;
      const check = async (steps) => {
        const prefix = `run${run++}-`;
        const models = { '': new Map(), a: new Map() };
        for (const { owner, writes, reads, checkpoint, scan } of steps) {
          await store.write((tx) => {
            for (const [key, value] of writes) {
              models[owner].set(key, value);
              if (value === null) tx.delete(table.at(prefix + owner, key));
              else tx.put(table.at(prefix + owner, key), value);
            }
          });
          const forgetting = checkpoint === 'no' ? undefined : store.purgeJournal();
          if (checkpoint === 'finished') await forgetting;
          const expected = [...models[owner]]
            .filter(([key, value]) => value !== null && byBytes(key, scan.after ?? '') > 0)
            .filter(([key]) => scan.before === undefined || byBytes(key, scan.before) < 0)
            .sort(([a], [b]) => (scan.reverse ? byBytes(b, a) : byBytes(a, b)));
          const rows = await store.scan(table, prefix + owner, scan);
          expect(rows.map(({ key, value }) => [key, value])).toEqual(expected.slice(0, scan.limit));
          const found = await store.getMany(reads.map((key) => table.at(prefix + owner, key)));
          expect(found).toEqual(reads.map((key) => models[owner].get(key) ?? undefined));
        }
      };
      await fc.assert(fc.asyncProperty(fc.array(step, { minLength: 4, maxLength: 12 }), check), { numRuns: 60 });
    },
  );
}
