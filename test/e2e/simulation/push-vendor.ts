import { clientOf } from '../../support/sdk.js';
import { startMockServer } from '../../support/vendors/mock-server.js';
import { mayHold, nameOf, RECALLED } from './history.js';
import { conversationOf, OFFLINE_USERS } from './topology.js';

/** A collapse key of its own keeps a push from being replaced by later ones, which would hide its loss. */
export const pushOptionsOf = (send) => ({ collapseKey: String(send.key) });

/** The webhook provider that the offline users' phones are pushed to through. */
export class PushVendor {
  pushes = [];

  static async start() {
    const vendor = new PushVendor();
    // The signature is not verified, since it is dated by the broker's shifted clock.
    const { url } = await startMockServer(({ text }) => {
      vendor.pushes.push(JSON.parse(text));
      return {};
    });
    const secret = `whsec_${Buffer.alloc(32).toString('base64')}`;
    vendor.settings = { graceMs: 0, providers: { main: { type: 'webhook', url, secret } } };
    return vendor;
  }

  async registerPhones(url) {
    for (const user of OFFLINE_USERS) {
      const client = clientOf(url, user, { platform: 'mobile' });
      await client.connect();
      await client.push.register({ provider: 'main', token: user });
      await client.close();
    }
  }

  /**
   * Checks the pushes against the logs, by conversation, and returns the first violation that a later push could put
   * right. A push may come twice, since a fault can fall between the vendor's answer and its record.
   */
  check(history, logs) {
    const pushed = new Set();
    for (const push of this.pushes) {
      const send = history.sends[push.collapseKey?.split('#')[1]];
      if (!send || !isOf(push, send)) history.report('push', `no stored message explains ${JSON.stringify(push)}`);
      else if (!send.members.possible.includes(push.user))
        history.report('outsider', `${push.user} was pushed ${nameOf(send)}`);
      else pushed.add(`${push.user} ${send.key}`);
    }
    for (const [chat, { sends, amended }] of logs) {
      // The push for a user who is removed in time is dropped, as is that of a message which is recalled in time.
      for (const user of OFFLINE_USERS.filter((user) => chat.members.includes(user) && !chat.changing.includes(user))) {
        const lacking = sends.find(
          (send) => send.isPushed && amended.get(send)?.content !== RECALLED && !pushed.has(`${user} ${send.key}`),
        );
        if (lacking) return ['push', `${user} was not pushed ${nameOf(lacking)}`];
      }
    }
    return undefined;
  }
}

function isOf({ user, token, conversation, seq, recalled, body }, send) {
  // In a group, the text follows the sender's name.
  const content = recalled ? RECALLED : body.replace(`${send.device.user}: `, '');
  const isStored = send.members !== undefined && send.seq === seq && conversation === conversationOf(send.chat, user);
  return send.isPushed && isStored && token === user && mayHold(send, content);
}
