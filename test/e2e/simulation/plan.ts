// A plan is every step of a run, as plain data. It follows from the settings alone, before any process starts, so a seed
// repeats everything but the timing.

import { RESTORE_RENAMES } from './killed-restore.js';
import { SeededRandom } from './seeded-random.js';
import { CHATS, chatsOf, HOST_USERS, hostsIn, ROOM } from './topology.js';

export const LEASE_MS = 2000;
const DIRECTIONS = ['up', 'down'];
const GROUP_CHATS = CHATS.filter(({ group }) => group);
const CHANGING_CHATS = CHATS.filter(({ changing, follows }) => changing.length > 0 && !follows);

/** What a host or the app server can do: the weight of each action, and the function that draws its details. */
const ACTIONS = {
  send: [
    60,
    ({ random, burst, absent }, user) => {
      // One time in ten the choice includes the conversations that the user has been removed from.
      const ignoresRemoval = random.oneIn(10);
      const chats = chatsOf(user).filter((chat) => ignoresRemoval || !absent.get(chat.follows ?? chat)?.has(user));
      return { chat: random.pick(chats).name, count: random.between(1, burst), pushesFirst: random.oneIn(4) };
    },
  ],
  rush: [
    3,
    ({ random, burst }) => {
      const chat = random.pick(GROUP_CHATS);
      return { chat: chat.name, count: random.between(1, burst) * hostsIn(chat).length };
    },
  ],
  sendToRoom: [6, ({ random }) => ({ chat: ROOM.name, count: random.between(1, 8) })],
  recall: [12, ({ random }) => ({ back: random.between(0, 49) })],
  edit: [12, ({ random }) => ({ back: random.between(0, 49), times: random.between(1, 3) })],
  membership: [
    8,
    ({ random, absent }) => {
      const chat = random.pick(CHANGING_CHATS);
      const user = random.pick(chat.changing);
      const isIn = absent.get(chat).delete(user);
      if (!isIn) absent.get(chat).add(user);
      return { chat: chat.name, user, isIn };
    },
  ],
  login: [3, ({ random }) => ({ ms: random.between(0, 200) })],
  newDevice: [1, ({ random }) => ({ hasStorage: random.oneIn(2) })],
  delay: [4, ({ random }) => ({ delayMs: random.between(1, 30), ms: random.between(50, 500) })],
  stall: [4, ({ random }) => ({ direction: random.pick(DIRECTIONS), ms: random.between(20, 400) })],
  cut: [2, () => ({})],
  leaveHalfOpen: [1, () => ({})],
  loss: [3, ({ random }) => ({ direction: random.pick(DIRECTIONS), ms: random.between(20, 200) })],
};

/** An outage may end before the other nodes notice it, or outlast the lease. */
const outageMs = (random) => random.between(LEASE_MS / 10, 1.5 * LEASE_MS);

/** The details of those faults of the broker that have any. A fault without a `node` concerns every node. */
const FAULT_DETAILS = {
  'flipped bit': (random) => ({ seed: random.between(1, 1_000_000) }),
  'killed restore': (random) => ({ rename: random.between(1, RESTORE_RENAMES) }),
  pause: (random) => ({ ms: outageMs(random), movesDevices: random.oneIn(2) }),
  'cut bus': (random) => ({ ms: outageMs(random), isSilent: random.oneIn(2) }),
  'lost answers': (random) => ({ gapsMs: Array.from({ length: 8 }, () => random.between(30, 200)) }),
  'database restart': (random) => ({ node: undefined, ms: random.between(0, LEASE_MS) }),
};

/** The most messages that one host sends in a step. */
export const burstOf = (messages) => Math.min(300, Math.max(4, Math.ceil(messages / 500)));

/**
 * Draws actions until they make `messages` sends, and puts each of the named `faults` at a place among them. `actions`
 * may narrow the choice, and an action that it names twice has twice its weight.
 */
export function makePlan({ seed, messages, nodes, faults = [], actions = Object.keys(ACTIONS) }) {
  const random = new SeededRandom(seed);
  const burst = burstOf(messages);
  /** For each conversation, the users whom the steps so far leave outside it. */
  const absent = new Map(CHANGING_CHATS.map((chat) => [chat, new Set()]));
  const weighted = actions.flatMap((action) => Array(ACTIONS[action][0]).fill(action));
  const placed = faults.flatMap((fault) => {
    const at = random.between(1, messages);
    const step = { fault, node: random.between(0, nodes - 1), ...FAULT_DETAILS[fault]?.(random) };
    // Later messages would hide a lost notice, so the traffic comes to rest soon after some of a cluster's faults.
    const lulls =
      nodes > 1 && random.oneIn(4) ? [{ at: at + random.between(0, 4 * burst), step: { isLull: true } }] : [];
    return [{ at, step }, ...lulls];
  });
  placed.sort((a, b) => a.at - b.at);

  const steps = [];
  for (let sends = 0; sends < messages; ) {
    const [action, host] = [random.pick(weighted), random.between(0, HOST_USERS.length - 1)];
    const details = ACTIONS[action][1]({ random, burst, absent }, HOST_USERS[host]);
    steps.push({ action, host, ...details });
    sends += details.count ?? 0;
    while (placed[0]?.at <= sends) steps.push(placed.shift().step);
  }
  return steps;
}
