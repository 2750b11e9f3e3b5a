import type { Messenger } from 'holdline/messenger';
import { deletePushKey, loadPushKey, savePushKey } from '../shared/push-key.js';
import { loadUser } from './stored-user.js';

export interface WebPush {
  provider: string;
  publicKey?: string;
}

export const canPush = 'PushManager' in window && 'serviceWorker' in navigator;

const hasPush = async (user: string): Promise<boolean> => canPush && (await loadPushKey())?.user === user;

/**
 * Registers a subscription with the broker, after pairing a key so that no notification is ever sent unencrypted.
 * Pairing holds a lock across tabs, or the key that is saved might not be the one that was paired last.
 */
async function register(messenger: Messenger, provider: string, subscription: PushSubscription): Promise<void> {
  await navigator.locks.request('holdline pairing', async () =>
    savePushKey({ user: messenger.user, key: await messenger.pairPush() }),
  );
  // The user may have signed out while the key was being saved.
  if (!loadUser(messenger.user)?.tokens.length) return disablePush(messenger.user);
  await messenger.api.push.register({ provider, token: JSON.stringify(subscription) });
}

export async function enablePush(messenger: Messenger, { provider, publicKey }: WebPush): Promise<void> {
  if ((await Notification.requestPermission()) !== 'granted')
    throw new Error(
      "The browser does not allow notifications here. Allow them in this site's settings, and try again.",
    );
  const { pushManager } = await navigator.serviceWorker.ready;
  // An existing subscription may belong to another user, or have been made with another server key.
  await (await pushManager.getSubscription())?.unsubscribe();
  const subscription = await pushManager
    .subscribe({ userVisibleOnly: true, applicationServerKey: publicKey })
    .catch((cause) => {
      throw new Error('The browser could not turn notifications on. Check your connection, or try another browser.', {
        cause,
      });
    });
  await register(messenger, provider, subscription);
}

/**
 * Registers this user's subscription again, and returns false if there is none. This is needed because a kick turns
 * push off at the broker, and because a browser may replace its subscription by itself.
 */
export async function renewPush(messenger: Messenger, { provider }: WebPush): Promise<boolean> {
  const { pushManager } = await navigator.serviceWorker.ready;
  const subscription = (await hasPush(messenger.user)) && (await pushManager.getSubscription());
  if (!subscription) return false;
  await register(messenger, provider, subscription);
  return true;
}

/** Deletes the browser's push key and subscription, unless they belong to another user. */
export async function disablePush(user: string): Promise<void> {
  if (!canPush || ((await loadPushKey())?.user ?? user) !== user) return;
  const subscription = await (await navigator.serviceWorker.getRegistration())?.pushManager.getSubscription();
  // Unsubscribing is not awaited, because the browser may wait for its push service, which a dead link cuts off.
  subscription?.unsubscribe().catch(console.warn);
  await deletePushKey();
}

/** Turns off a user's notifications, and closes those that are showing. */
export async function removePush(user: string): Promise<void> {
  await disablePush(user);
  const registration = canPush ? await navigator.serviceWorker.getRegistration() : undefined;
  for (const notification of (await registration?.getNotifications()) ?? [])
    if ((notification.data?.user ?? user) === user) notification.close();
}
