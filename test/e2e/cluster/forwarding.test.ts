// Stores of several nodes that contend for rows, over a real PostgreSQL and a real NATS.

import { randomInt } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { pino } from 'pino';
import { expect, inject, onTestFinished, test, vi } from 'vitest';
import { createClusterSettings, query } from '../../../scripts/servers.js';
import { BusForwarder } from '../../../src/platform/cluster/forwarding/forwarder.js';
import { Node } from '../../../src/platform/cluster/node.js';
import { NatsBus } from '../../../src/platform/pubsub/nats.js';
import { Router } from '../../../src/platform/pubsub/router.js';
import { sortableNumber, Table } from '../../../src/platform/store/keys.js';
import { PostgresEngine } from '../../../src/platform/store/postgres/engine.js';
import { Store } from '../../../src/platform/store/store.js';
import { range } from '../../support/helpers.js';

const logger = pino({ level: 'silent' });
const rows = new Table('rows');
const HEAD = rows.at('head');

async function startNodes(count = 3) {
  const settings = await createClusterSettings(inject('cluster'));
  const start = async () => {
    const engine = await PostgresEngine.open(settings.postgres, logger);
    const bus = await NatsBus.open(settings, engine.epoch, logger);
    const parts = { engine, bus, router: new Router(bus), node: new Node() };
    parts.store = new Store(engine, logger, (pipeline) => {
      parts.forwarder = new BusForwarder(parts, pipeline);
      return parts.forwarder;
    });
    onTestFinished(() => parts.store.close().finally(() => bus.close()));
    await bus.flushed();
    return parts;
  };
  const nodes = await Promise.all(range(1, count).map(start));
  for (const { node } of nodes)
    node.peers = new Set(nodes.map((other) => other.node.id).filter((id) => id !== node.id));
  const leader = nodes.find(({ node, forwarder }) => forwarder.leaderOf(HEAD.owner) === node.id);
  return { settings, nodes, leader, followers: nodes.filter((node) => node !== leader) };
}

/** Appends to a log that every node shares, and resolves with the position. */
const append = ({ store }, text, orderKey) =>
  store.transact(
    [HEAD],
    (tx, [head = 0]) => {
      tx.put(HEAD, head + 1);
      tx.put(rows.at('log', sortableNumber(head + 1)), text);
      return head + 1;
    },
    orderKey,
  );

/** Has each node append in bursts, and checks that the log has each text once, in order, at the answered position. */
async function expectExactLog(nodes, bursts, beforeBurst = () => {}) {
  const expected = [];
  const write = async (node, n) => {
    for (const burst of range(1, bursts)) {
      beforeBurst(burst);
      const texts = range(1, 3).map((i) => `${n} ${burst} ${i}`);
      const positions = await Promise.all(texts.map((text) => append(node, text)));
      expect(positions).toEqual(positions.toSorted((a, b) => a - b));
      for (const [i, position] of positions.entries()) expected[position - 1] = texts[i];
    }
  };
  await Promise.all(nodes.map(write));
  expect((await nodes[0].store.scan(rows, 'log')).map(({ value }) => value)).toEqual(expected);
  expect(expected).toHaveLength(nodes.length * bursts * 3);
}

/** Makes a node's bus lose the forwarding messages that `isLost` chooses, and counts them. */
function loseMessages({ bus }, isLost) {
  const [publish, lost] = [bus.publish.bind(bus), { count: 0 }];
  bus.publish = (topic, notice) => {
    if (notice.kind === 'forwarding' && notice.messages.some(isLost)) lost.count++;
    else publish(topic, notice);
  };
  return lost;
}

test('the changes to a contended row come to be committed by one node', async () => {
  const { nodes, leader } = await startNodes(4);
  const commits = nodes.map(({ engine }) => vi.spyOn(engine, 'commit'));
  await expectExactLog(nodes, 60);
  const appendsOf = (spy) =>
    spy.mock.calls.filter(([proposals]) => proposals.some(({ reads }) => reads.has(`${HEAD}`)));
  const [byLeader] = commits.splice(nodes.indexOf(leader), 1);
  expect(commits.flatMap(appendsOf).length).toBeLessThan(appendsOf(byLeader).length / 2);
});

test('a node that changes a row once is not starved by one that never stops', async () => {
  const { followers } = await startNodes();
  let isDone = false;
  const streams = range(1, 8).map(async () => {
    while (!isDone) await append(followers[0], 'stream');
  });
  await expect.poll(() => followers[1].store.get(HEAD)).toBeGreaterThan(50);
  const position = await append(followers[1], 'once').finally(() => {
    isDone = true;
  });
  await Promise.all(streams);
  expect(await followers[1].store.get(rows.at('log', sortableNumber(position)))).toBe('once');
});

test.for(['grant', 'verdict'])(
  'a leader that falls silent before a %s costs no change, and doubles none',
  async (type) => {
    const { leader, followers } = await startNodes();
    let [isArmed, isSilent] = [false, false];
    const lost = loseMessages(leader, (message) => {
      isSilent ||= isArmed && message.type === type;
      return isSilent;
    });
    await expectExactLog(followers, 40, (burst) => {
      isArmed ||= burst === 20;
    });
    expect(lost.count).toBeGreaterThan(0);
  },
);

test.for(['ask', 'proposal'])('a lost %s is made up for, although its leader is alive', async (type) => {
  const { nodes, followers } = await startNodes();
  let seen = 0;
  const lost = loseMessages(followers[0], (message) => message.type === type && ++seen === 3);
  await expectExactLog(nodes, 30);
  expect(lost.count).toBe(1);
});

test.for(['before', 'after'])(
  "when a leader's connection fails %s a commit, the nodes find out what became of their changes",
  async (when) => {
    const { nodes, leader } = await startNodes();
    const commit = leader.engine.commit.bind(leader.engine);
    const isForwardedAppend = ({ reads }) => reads.has(`${HEAD}`) && reads.size > 1;
    let [count, failures] = [0, 0];
    leader.engine.commit = async (proposals) => {
      // A node that does not forward a change cannot know its outcome, and neither can one whose fence write fails.
      if (!proposals.every(isForwardedAppend) || ++count % 5 > 0) return commit(proposals);
      failures++;
      if (when === 'after') await commit(proposals);
      throw new Error('the connection was cut');
    };
    await expectExactLog(nodes, 40);
    expect(failures).toBeGreaterThan(1);
  },
);

test('changes with one orderKey commit in order, whichever node commits each', async () => {
  const { nodes, followers } = await startNodes();
  const [node] = followers;
  const order = [];
  const ownChanges = async () => {
    for (const round of range(0, 19)) {
      const shared = (n) => append(node, 'ordered', 'one').then(() => order.push(n));
      const own = (n) =>
        node.store.transact([], (tx) => tx.put(rows.at('own', `${n}`), n), 'one').then(() => order.push(n));
      await Promise.all([shared, own, shared, own].map((change, i) => change(4 * round + i)));
    }
  };
  let isDone = false;
  const others = nodes.map(async (other) => {
    while (!isDone) await append(other, 'other');
  });
  await ownChanges().finally(() => {
    isDone = true;
  });
  await Promise.all(others);
  expect(order).toEqual(range(0, 79));
});

/** Makes every node send its changes to `HEAD` to the leader. */
async function announceContention(nodes) {
  nodes[0].router.publish('contention', { kind: 'contention', key: `${HEAD}` });
  await expect.poll(() => nodes.every(({ forwarder }) => forwarder.linkFor([`${HEAD}`]))).toBe(true);
}

test('a change runs on what the one before has written, also if that took the other way to the database', async () => {
  const { nodes, followers } = await startNodes();
  await announceContention(nodes);
  const conflicts = vi.spyOn(followers[0].forwarder, 'recordConflict');
  // As in the sends of one socket, each change reads a row that the one before writes.
  const link = (n) =>
    followers[0].store.transact(
      [rows.at('chain', `${n - 1}`), rows.at('chain', `${n}`), n % 2 ? HEAD : undefined],
      (tx, [before = 0]) => {
        tx.put(rows.at('chain', `${n}`), before + 1);
        return before + 1;
      },
      'one',
    );
  expect(await Promise.all(range(1, 20).map(link))).toEqual(range(1, 20));
  expect(conflicts).not.toHaveBeenCalled();
});

test('a node ends at once a grant that it has stopped waiting for', async () => {
  const { leader, followers } = await startNodes();
  const received = vi.spyOn(leader.forwarder, 'onNotice');
  followers[0].forwarder.send(leader.node.id, { type: 'ask', id: 7, key: `${HEAD}`, keys: [], readAgeMs: 0 });
  await expect
    .poll(() => received.mock.calls.flatMap(([{ notice }]) => notice.messages))
    .toContainEqual({ type: 'proposal', id: 7 });
});

test('a change that never gets its turn fails, so that its node can stop', async () => {
  const { nodes, followers } = await startNodes();
  const [node] = followers;
  await announceContention(nodes);
  const link = node.forwarder.linkFor([`${HEAD}`]);
  vi.spyOn(node.forwarder, 'linkFor').mockReturnValue(link);
  const asks = vi.spyOn(link, 'requestGrant').mockImplementation(() => sleep(5));
  const answer = append(node, 'starved');
  await expect.poll(() => asks).toHaveBeenCalled();
  const now = performance.now.bind(performance);
  const clock = vi.spyOn(performance, 'now').mockImplementation(() => now() + 11_000);
  onTestFinished(() => clock.mockRestore());
  await expect(answer).rejects.toMatchObject({ code: 'unavailable' });
  await node.store.idle();
});

test('random changes, through slow and failing statements, each commit once and in order', async () => {
  const { nodes } = await startNodes();
  for (const { engine } of nodes) {
    const commit = engine.commit.bind(engine);
    engine.commit = async (proposals) => {
      const fate = randomInt(40);
      await sleep(randomInt(4));
      const result = fate > 0 && (await commit(proposals));
      await sleep(randomInt(4));
      if (fate < 2) throw new Error('the connection was cut');
      return result;
    };
  }
  const lists = range(0, 7).map((n) => rows.at(`list ${n}`));
  const changes = [];
  const change = async ({ store }, node) => {
    const own = [...new Set(range(0, randomInt(2)).map(() => lists[randomInt(1 + randomInt(lists.length))]))];
    const made = { id: changes.length, node, own, orderKey: ['a', 'b', undefined][randomInt(3)] };
    changes.push(made);
    const add = (tx, values) => values.map((list = [], i) => tx.put(own[i], [...list, made.id]) ?? list.length);
    made.positions = await store.transact(own, add, made.orderKey).catch(({ code }) => {
      expect(code).toBe('unavailable');
    });
    if (made.positions) answered.push(made);
  };
  const answered = [];
  const write = async (node, n) => {
    for (const _ of range(1, Number(process.env.RUNS) * 2))
      await Promise.all(range(0, randomInt(8)).map(() => change(node, n)));
  };
  await Promise.all([...nodes.map(write), ...nodes.map(write)]);

  const expectInOrder = (some) => {
    for (const node of nodes.keys()) {
      const ids = some.filter((made) => made.node === node).map(({ id }) => id);
      expect(ids).toEqual([...new Set(ids)].sort((a, b) => a - b));
    }
  };
  const values = await nodes[0].store.getMany(lists);
  const listAt = (storeKey) => values[lists.indexOf(storeKey)] ?? [];
  for (const storeKey of lists) expectInOrder(listAt(storeKey).map((id) => changes[id]));
  for (const key of ['a', 'b']) expectInOrder(answered.filter(({ orderKey }) => orderKey === key));
  for (const { id, own, positions } of changes) {
    const found = own.map((storeKey) => listAt(storeKey).indexOf(id));
    if (positions) expect(found).toEqual(positions);
    else expect(new Set(found.map((position) => position < 0)).size).toBe(1);
  }
  expect(answered.length).toBeGreaterThan(changes.length / 2);
});

test('fences are reused', async () => {
  const { nodes, settings } = await startNodes();
  await expectExactLog(nodes, 30);
  const fences = await query(settings.postgres, "SELECT FROM holdline_rows WHERE kind = 'commitFence'");
  expect(fences.length).toBeGreaterThan(0);
  expect(fences.length).toBeLessThanOrEqual(nodes.length);
});
