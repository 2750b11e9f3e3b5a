import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { chatNamed, hostsIn } from './topology.js';

/** How many messages each host sends in one turn of a rush. */
const RUSH_BATCH = 4;

const send = (_run, host, { chat, count, pushesFirst }) => host.send(chatNamed(chat), count, pushesFirst);

/** Carries out each action of a plan. Each network fault ends by itself. */
export const ACTIONS = {
  send,
  sendToRoom: send,
  /** Every host of a group or channel sends to it at once, so that in a cluster the nodes contend for its log. */
  async rush({ hosts }, _host, { chat: name, count }) {
    const chat = chatNamed(name);
    const senders = hostsIn(chat);
    for (let left = count / senders.length; left > 0; left -= RUSH_BATCH) {
      for (const sender of senders) void hosts[sender].send(chat, Math.min(left, RUSH_BATCH));
      await nextTurn();
    }
  },
  recall: (run, host, { back }) => host.enqueue((device) => run.runInBackground(device.recall(back))),
  edit: (run, host, { back, times }) => host.enqueue((device) => run.runInBackground(device.edit(back, times))),
  membership: ({ appServer }, _host, { chat, user, isIn }) => appServer.setMember(chatNamed(chat), user, isIn),
  login: (_run, host, { ms }) =>
    host.enqueue(async (device) => {
      await device.logout();
      await sleep(ms);
      device.login();
    }),
  newDevice: (_run, host, { hasStorage }) =>
    host.enqueue(async (device) => {
      await device.retire();
      host.addDevice(hasStorage);
    }),
  async delay(_run, { network }, { delayMs, ms }) {
    network.delayMs = delayMs;
    await sleep(ms);
    network.delayMs = 0;
  },
  stall: (_run, { network }, { direction, ms }) => network.stall(direction, ms),
  cut: (_run, { network }) => network.cut(),
  leaveHalfOpen: (_run, { network }) => network.leaveHalfOpen(),
  async loss(_run, { network }, { direction, ms }) {
    network.discard(direction);
    await sleep(ms);
    network.cut();
  },
};
