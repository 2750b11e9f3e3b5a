// Written by `npm run generate` from the method table. Do not edit.

/** Any JSON value of up to 128 KB. On the binary subprotocol, a string that holds its JSON text. */
export type Body = unknown;

/** Which slots a device competes for. */
export type Platform = "mobile" | "desktop" | "web" | "other";

/** `counted` is stored and unread. `stored` is not unread. `command` reaches offline devices, but is in no history or count. `transient` goes to online devices only, and is never stored. */
export type Delivery = "counted" | "stored" | "command" | "transient";

/** A message, as one user sees it. */
export type Message = { /** Never repeats, even after a restore. */ id: string; conversation: string; /** Its place in the conversation. 0 if it is not stored. */ seq: number; from: string; type: string; body?: Body; /** By the broker's clock. */ sentAt: number; key?: string; /** Absent when it is `counted`. */ delivery?: Delivery; /** Set when an app server sent it. */ origin?: "server" };

/** A device that is signed in. */
export type Device = { device: string; platform: Platform; online: boolean; signedInAt: number; /** When it last connected or disconnected. */ lastSeenAt: number };

export interface Methods {
  /** Signs the device in. It must be the first request on a socket. */
  'connect': { params: { token: string; device: string; platform: Platform; /** True when no person asked for this connection. */ reconnect?: boolean; /** The epoch that the client's seqs belong to. */ epoch?: string; /** An attempt that the client gave up, and that arrives late, cannot replace a later one of its series. */ attempt?: { series: string; number: number } }; result: { user: string; /** If it is not the one that the client knows, the client must forget every seq. */ epoch: string; heartbeatMs: number; limits: { /** 0 is no limit. */ sendsPerSecond: number; sendBurst: number; bodyBytes: number; frameBytes: number; /** How long a send's key is remembered. */ keyWindowMs: number }; /** When the token runs out. */ expiresAt: number; /** The broker's clock. */ now: number } };
  /** Answers at once, ahead of any requests that are waiting. */
  'ping': { params: {}; result: {} };
  /** Gives a live connection a newer token. */
  'tokens.renew': { params: { token: string }; result: { expiresAt: number } };
  /** Makes a token for a user, who need not exist yet. */
  'tokens.issue': { params: { user: string; /** 30 days by default. */ ttlSeconds?: number; /** Binds the token to one device. */ device?: string }; result: { token: string; expiresAt: number } };
  /** Revokes every token that a user has so far, and disconnects their devices. Answers within a second. */
  'tokens.revoke': { params: { user: string }; result: {} };
  /** Disconnects a user and keeps them out. */
  'users.ban': { params: { user: string; /** Without it the ban lasts until it is lifted. */ durationMs?: number }; result: {} };
  /** Lifts a ban. */
  'users.unban': { params: { user: string }; result: {} };
  /** Lists the devices that are signed in, oldest login first. */
  'devices.list': { params: {}; result: { devices: Device[] } };
  /** Disconnects a device, frees its slot and revokes the tokens bound to it. Answers within a second. */
  'devices.signOut': { params: { /** By default the calling device. */ device?: string }; result: {} };
  /** Sends a message. The answer comes once it is on disk. */
  'messages.send': { params: { conversation: string; type: string; body: Body; /** A retry with the same key makes no second message. */ key?: string; /** The key of an earlier send here, which this one must not overtake. */ afterKey?: string; /** `counted` by default. */ delivery?: Delivery }; result: { id: string; seq: number; sentAt: number } };
  /** Says that the device has everything up to a seq. */
  'messages.ack': { params: { conversation: string; seq: number }; result: {} };
  /** Reads a page of messages, oldest first: the first ones past `after` if it is given, or else the newest. */
  'messages.history': { params: { conversation: string; /** Exclusive. */ before?: number; /** Exclusive. */ after?: number; /** 50 by default, and never more than 200. */ limit?: number }; result: { messages: Message[]; more: boolean } };
  /** Reads, oldest first, a page of the events that catch-up would send. It fills a `gap`. */
  'messages.changes': { params: { conversation: string; /** Exclusive. */ after: number; /** Exclusive. */ before?: number; /** A page holds at most 200 items, whatever is asked. */ limit?: number }; result: { events: { event: "message"; params: Message }[]; more: boolean } };
}

export interface Events {
  /** A message. The device that sent it gets the result of its send instead. */
  message: Message;
  /** Catch-up skipped the entries between two seqs, for their number or age. Acknowledge `before - 1`. */
  gap: { conversation: string; after: number; before: number };
  /** The backlog has all been sent. It comes once on each connection. */
  synced: {};
  /** The broker is about to close the socket. */
  bye: { code: string; message: string; retryable: boolean; /** How long to wait before reconnecting. */ retryAfterMs?: number };
}
