// Stores the key that decrypts push notifications where both the page and its service worker can read it. A browser has
// only one push subscription, so only one user's key is kept.
export interface PushKey {
  user: string;
  key: string;
}

const CACHE = 'holdline push';
const ENTRY = 'push-key';

export async function loadPushKey(): Promise<PushKey | undefined> {
  return (await caches.match(ENTRY, { cacheName: CACHE }))?.json();
}

export async function savePushKey(pushKey: PushKey): Promise<void> {
  await (await caches.open(CACHE)).put(ENTRY, Response.json(pushKey));
}

export const deletePushKey = (): Promise<boolean> => caches.delete(CACHE);
