import type { Result } from '../../../protocol/methods.js';
import { accounts, type Device } from '../../core/accounts/accounts.js';
import type { PushHandler } from './context.js';
import { providerMissing, sendNotification } from './send-notification.js';
import type { Address } from './tables.js';
import { fixedText } from './text.js';

const TTL_MS = 300_000;

export const sendTestPush: PushHandler<'push.test'> = async (context, { user, voip }) => {
  const { store, config, providers, node, badgeCounter } = context;
  const [account, badge] = await Promise.all([store.get(accounts.at(user)), badgeCounter.count(user)]);
  const attempt = async (device: Device, address: Address): Promise<Result<'push.test'>['results'][number]> => {
    const provider = providers.get(address.provider);
    const notification = {
      id: node.nextId(),
      text: fixedText(config, 'test', device.language),
      payload: { user, device: device.device, badge, data: {}, sound: 'default', voip: voip || undefined },
      expiresAt: Date.now() + TTL_MS,
    };
    const { outcome, detail } = provider
      ? await sendNotification(context, provider, device, address, notification)
      : providerMissing(address);
    return { device: device.device, provider: address.provider, outcome, detail };
  };
  const attempts = (account?.devices ?? []).flatMap((device) => {
    const address = device.push?.[voip ? 'voip' : 'alert'];
    return address ? attempt(device, address) : [];
  });
  return { results: await Promise.all(attempts) };
};
