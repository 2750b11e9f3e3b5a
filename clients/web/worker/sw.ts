// The chat page's service worker. It caches the page for offline starts, and decrypts and shows push notifications.
import { openPush } from 'holdline/client';
import { loadPushKey } from '../shared/push-key.js';

declare const self: ServiceWorkerGlobalScope;

const TAB_REPLY_TIMEOUT_MS = 300;
/** How long the broker has to deliver one of the page's files before the cached copy is used. */
const NETWORK_TIMEOUT_MS = 2000;
/** When a download is given up, so that those which hang do not use up the browser's connections to the broker. */
const DOWNLOAD_TIMEOUT_MS = 60_000;
const CACHE = 'holdline page';
const PAGE_URLS = ['./', 'assets/chat.js', 'assets/chat.css', 'assets/icon.svg'].map(
  (path) => new URL(path, self.location.href).href,
);

self.addEventListener('install', (event) => {
  void self.skipWaiting();
  event.waitUntil(caches.open(CACHE).then((cache) => cache.addAll(PAGE_URLS)));
});

self.addEventListener('activate', (event) => event.waitUntil(self.clients.claim()));

self.addEventListener('fetch', (event) => {
  const url = event.request.url.replace(/[?#].*/, '');
  if (PAGE_URLS.includes(url)) event.respondWith(networkFirst(event, url));
});

/** Whether the latest page came from the cache. Its script and styles then do too, so that it waits only once. */
let isPageFromCache = false;

/**
 * Fetches from the network, so that the first load after an upgrade gets the new page. If that fails or is slow it
 * answers from the cache, and a late answer is cached for the next load.
 */
async function networkFirst(event: FetchEvent, url: string): Promise<Response> {
  const cache = await caches.open(CACHE);
  const fetching = fetchIntoCache(cache, url).catch(() => Response.error());
  event.waitUntil(fetching);
  const cached = await cache.match(url);
  if (!cached) return fetching;
  const isPage = event.request.mode === 'navigate';
  if (!isPage && isPageFromCache) return cached;
  const timeout = new Promise<undefined>((resolve) => setTimeout(resolve, NETWORK_TIMEOUT_MS));
  const response = await Promise.race([fetching, timeout]);
  if (isPage) isPageFromCache = !response?.ok;
  return response?.ok ? response : cached;
}

/** Resolves once the whole body has arrived, since a broker can also hang after the headers. */
async function fetchIntoCache(cache: Cache, url: string): Promise<Response> {
  const response = await fetch(url, { signal: AbortSignal.timeout(DOWNLOAD_TIMEOUT_MS) });
  await response.clone().arrayBuffer();
  if (response.ok) await cache.put(url, response.clone()).catch(() => {});
  return response;
}

self.addEventListener('push', (event) => {
  const show = async (): Promise<void> => {
    const {
      title = 'Holdline',
      body,
      collapseKey,
      user,
      conversation,
    } = openPush(event.data?.json() ?? {}, (await loadPushKey())?.key);
    await self.registration.showNotification(title, {
      body,
      tag: collapseKey,
      icon: 'assets/icon.svg',
      data: { user, conversation },
    });
  };
  event.waitUntil(show());
});

self.addEventListener('notificationclick', (event) => {
  const { user, conversation } = event.notification.data;
  const open = async (): Promise<unknown> => {
    if (!conversation) return self.clients.openWindow('./');
    for (const tab of await self.clients.matchAll({ type: 'window' }))
      if (await openInTab(tab, { user, conversation })) return tab.focus();
    return self.clients.openWindow(`./#${new URLSearchParams({ user, open: conversation })}`);
  };
  event.notification.close();
  event.waitUntil(open());
});

/**
 * Asks a tab to open a conversation, and resolves with whether it did. Tabs can be signed in as different users, and
 * only a tab of the notification's user replies.
 */
function openInTab(tab: WindowClient, destination: object): Promise<boolean> {
  const { port1, port2 } = new MessageChannel();
  tab.postMessage(destination, [port2]);
  return new Promise((resolve) => {
    port1.onmessage = () => resolve(true);
    setTimeout(resolve, TAB_REPLY_TIMEOUT_MS, false);
  });
}
