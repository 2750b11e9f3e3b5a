// Written by `npm run generate` from the method table. Do not edit.

/** An API key, without its secret. */
export type ApiKey = { name: string; scope: Scope; createdAt: number; expiresAt?: number; rotatedAt?: number; /** When the secret from before a rotation stops working. Present only while it still works. */ overlapEndsAt?: number };

/** The users whom a campaign targets. Every field of an object must match, and a field that holds a list of values matches any of them. */
export type Audience = "everyone" | "online" | { users?: string[]; devices?: string[]; aliases?: string[]; tags?: string[]; /** Matches a tag path, such as `unit:sales`, and every path beneath it. */ under?: string; platforms?: Platform[]; /** Matches a language and its variants: `zh` includes `zh-Hans`. */ languages?: string[]; /** Matches a region and its subdivisions: `US` includes `US-CA`. */ regions?: string[]; circle?: { latitude: number; longitude: number; radiusMeters: number; /** The greatest age of a location that still matches. One day by default. */ maxAgeMs?: number }; polygon?: { points: { latitude: number; longitude: number }[]; /** The greatest age of a location that still matches. One day by default. */ maxAgeMs?: number }; and?: Audience[]; or?: Audience[]; not?: Audience };

/** One administrative call. It holds ids, and never a secret or the content of a message. */
export type AuditRecord = { id: string; /** When the call ended. */ at: number; /** The name of the API key. A key from the settings is named `apiKey` or `previousApiKey`. */ key: string; /** Whether the key is a setting, or came from `apiKeys.create`. */ keySource: "settings" | "api"; method: string; /** The params that name what the call was about, such as `user` or `group`. A list keeps 100 ids. */ target: Record<string, string | number | string[]>; /** How many ids were left out of the lists in `target`. */ omitted?: number; /** The user on whose behalf the call was made. */ as?: string; override?: true; /** The code of the error, if the call failed. */ error?: string; /** How many of the key's refused calls before this one were over `audit.refusalsPerHour`, and have no record. */ unrecorded?: number };

/** Any JSON value of up to 128 KB. On the binary subprotocol, a string that holds its JSON text. */
export type Body = unknown;

/** A campaign and its progress. */
export type Campaign = { campaign: string; set?: string; account: string; /** What the campaign sends: a stored system message, a notification only, or silent data. */ kind: "message" | "notification" | "silent"; /** The start of the campaign's text. */ summary: string; /** `expired` means that the campaign's lifetime ended before it was sent to the whole audience. */ state: "scheduled" | "sending" | "sent" | "expired" | "cancelled"; createdAt: number; startAt: number; expiresAt: number; /** How many users were in the audience at the start, once they have been counted. When the campaign has been through them all, it equals `funnel.targeted`. */ audienceSize?: number; funnel: Funnel };

/** A channel of a group. */
export type Channel = { channel: string; name?: string; type: "public" | "private"; notify?: NotifyLevel; /** The member sets that have access to the channel while it is private. */ sets: string[] };

/** A conversation in a user's list. */
export type Conversation = { conversation: string; unread: number; /** How many of the unread messages mention the user or everyone. */ mentions: number; readSeq: number; lastMessage?: Message; /** Without a `lastMessage`, the time by which the list is ordered: when the user joined or last changed its settings. */ activeAt?: number; pinned?: boolean; /** Hides the conversation from the list until its next message. */ hidden?: boolean; draft?: string; tags?: string[]; /** A notification level, or `default` to unset it. */ notify?: NotifyLevel | "default"; /** The name of the group or channel. */ name?: string; /** In a private chat, the seqs up to which the other user has received and read it. */ receipts?: { delivered: number; read: number } };

/** The statistics for one UTC day, over all nodes. */
export type DailyFigures = { /** The date, such as `2030-01-31`. */ day: string; /** How many distinct users were connected during the day. */ activeUsers: number; peakConnections: number; messagesSent: number };

/** A daily window, which may cross midnight. */
export type DailyWindow = { start: string; /** The end of the window, exclusive. */ end: string; timeZone: string };

/** How a message is stored and counted. `counted` is stored and counts as unread. `stored` is stored, but does not count as unread. `command` reaches offline devices, but is in no history or count. `transient` goes to online devices only, and is never stored. */
export type Delivery = "counted" | "stored" | "command" | "transient";

/** A device that is signed in. */
export type Device = { device: string; platform: Platform; online: boolean; signedInAt: number; /** When the device last connected or disconnected. */ lastSeenAt: number };

/** Fires the webhook `message.undelivered` for each user who has not received the message within `afterMs`. */
export type Escalation = { afterMs: number; /** The `text` of the webhook. By default, the text of the message's push. */ text?: string };

/** One line of an export. A record of the kind `message` has `message`, and every other kind has `data`. */
export type ExportRecord = { kind: "user" | "relation" | "conversation" | "message" | "file" | "report"; /** The user whose record this is. Conversations are named from this user's point of view. */ user: string; message?: Message; data?: Record<string, unknown> };

/** How many users have reached each stage of a campaign. A user counts once at each stage. */
export type Funnel = { /** Users in the audience whom the campaign has processed so far. */ targeted: number; /** Users who have read the message, or whose device has acknowledged or reported it. */ delivered: number; /** Users whose push a vendor has accepted. */ pushed: number; shown: number; clicked: number; /** Users for whom the message expired, or was replaced by a newer campaign, before delivery. */ expired: number; /** Users whose push a vendor has permanently refused. */ failed: number };

/** A group. */
export type Group = { group: string; name?: string; size: number; createdAt: number; openHistory: boolean; notify?: NotifyLevel; /** Who may mention everyone: `anyone`, which is the default, or a list of users. */ mentionEveryone: "anyone" | string[]; /** Present while a mute-all is in force: when it ends, and which users are exempt. */ mutedAll?: { until: number; except: string[] }; /** When the calling user's mute in this group ends. Present only while they are muted. */ mutedUntil?: number };

/** A change to a group. After `updated` or `channels`, read the group or its channels again. */
export type GroupChange = { conversation: string; seq: number; change: "added" | "removed" | "left" | "updated" | "channels"; /** Up to 100 of the users who were added, were removed or left. */ users?: string[]; /** How many members the group has after the change. */ size: number };

/** A device that the broker remembers, signed in or not. */
export type KnownDevice = { device: string; platform: Platform; online: boolean; signedInAt: number; /** When the device last connected or disconnected. */ lastSeenAt: number; /** `displaced` means that the device lost its slot to another device, or through a token revocation. */ state: "signedIn" | "displaced" | "signedOut"; language?: string; /** The provider of the device's push token, if it has one. */ pushProvider?: string; /** The provider of the device's VoIP token, if it has one. */ voipProvider?: string; /** Whether the device has a key for sealed pushes, from `push.pair`. */ paired: boolean };

/** The attributes of a user, or of one device, that a campaign's audience can select by. */
export type Labels = { tags: string[]; aliases: string[]; region?: string; location?: { latitude: number; longitude: number; at: number } };

/** An entry of the word list. */
export type ListedWord = { word: string; action: WordAction; match: WordMatch; source: "api" | "file"; /** The path of the file that lists the word, as given in the settings. */ file?: string };

/** An event that has a seq, and is kept for devices that are offline. */
export type LogEvent = { event: "message"; params: Message } | { event: "update"; params: Update } | { event: "group"; params: GroupChange } | { event: "self"; params: OwnChange };

/** A message, as one user sees it. */
export type Message = { /** The message's unique id. An id is never reused, even after a restore. */ id: string; conversation: string; /** The message's position in the conversation. 0 for a transient message, and for a live one in a room. */ seq: number; from: string; type: string; /** The content. Absent once the message is recalled. */ body?: Body; /** When the message was sent, by the broker's clock. */ sentAt: number; key?: string; /** How the message is stored and counted. Absent means `counted`. */ delivery?: Delivery; /** Set when an app server sent the message. */ origin?: "server"; mentions?: string[]; mentionsEveryone?: true; /** If present, only these members and the sender can see the message. */ to?: string[]; /** The message that this one replies to: its `seq`, or in a room its `id`. */ replyTo?: number | string; extensions?: Record<string, string>; /** The ids of the attached files. */ attachments?: string[]; /** The reactions to the message. Each lists up to 20 of the users who gave it. */ reactions?: { reaction: string; count: number; users: string[] }[]; editedAt?: number; recalled?: true };

/** A running broker process. */
export type NodeStatus = { /** The node's id, which changes at each start. */ node: string; /** The name of the machine or container that it runs on. */ host?: string; version: string; transport: "uws" | "ws"; startedAt: number; connections: number; /** The resident memory of the process. */ memoryBytes: number; /** Whether the node is ready, as `/readyz` reports it. */ ready: boolean };

/** Which messages cause a push. `mentions` covers both mentions of the user and mentions of everyone. A reply to the user's message counts as a mention of the user. */
export type NotifyLevel = "all" | "mentions" | "mentionsOfMe" | "mentionsOfEveryone" | "none";

/** A change to the user's own state. `read`, `deleted` and `settings` include the new values. `joined`, `left` and `access` (a change of channels or of a mute) name a group. After `profile`, `privacy` or `push`, read those settings again. */
export type OwnChange = { seq: number; change: "read" | "deleted" | "settings" | "joined" | "left" | "access" | "profile" | "privacy" | "push"; conversation?: string; /** With `left`: whether the user chose to leave, was removed, or the group was dissolved. */ reason?: "left" | "removed" | "dissolved"; readSeq?: number; /** The seqs of the messages that were deleted. */ seqs?: number[]; /** Every message up to and including this seq was deleted. */ through?: number; /** The conversation settings that changed. */ settings?: { pinned?: boolean; /** Hides the conversation from the list until its next message. */ hidden?: boolean; draft?: string; tags?: string[]; /** A notification level, or `default` to unset it. */ notify?: NotifyLevel | "default" }; /** The user who was added to, or removed from, the block list, allow list or contacts. */ user?: string };

/** The kind of device. Each platform has its own slots, which limit how many of a user's devices are signed in. */
export type Platform = "mobile" | "desktop" | "web" | "other";

/** Whether a user is online. A user whose presence is hidden looks like one who has never connected. */
export type Presence = { user: string; online: boolean; /** When the user was last online. Present only while they are offline. */ lastSeenAt?: number };

/** A user's public profile, which any user can read. */
export type Profile = { user: string; name?: string; avatar?: string; fields?: Record<string, string> };

/** How a message is pushed. The options may take up to 8 KB as JSON. */
export type PushOptions = { title?: string; body?: string; /** The name of a template, which supplies a missing `title` or `body` in each device's language. */ template?: string; /** The values of the template's variables. */ variables?: Record<string, string>; /** Custom data for the app that receives the push. An integer of 2^53 or more must be a string. */ data?: Record<string, unknown>; /** The name of the sound to play: `default` unless given, or an empty string for none. */ sound?: string; /** The URL of an image to show in the notification. */ image?: string; /** With this key, the push replaces only the pushes in its conversation that have the same key. */ collapseKey?: string; /** How long after the message is sent its push may still go out. */ ttlMs?: number; priority?: "high" | "normal"; /** Wakes the app with `data`, and shows nothing. */ silent?: boolean; /** Sends the push to the device's VoIP token, if it has one. Cannot be combined with `silent`. */ voip?: boolean; /** Extra fields for the vendor's request, keyed by provider type. */ vendor?: Record<string, Record<string, unknown>> };

/** What happened to a message's push on one device. */
export type PushOutcome = { device: string; status: PushStatus; /** When the status was recorded. */ at?: number; provider?: string; /** The vendor's last response, or the setting that caused this status. */ detail?: string; attempts?: number; /** With `delivered` or `read`: why the push had not been sent by then. The vendor was failing, quiet hours held it, or it was overdue in the queue. */ delayedBy?: "vendor" | "quiet_hours" | "queue"; /** The sender's push options that were not honoured when the push was attempted, each with the reason. */ ignored?: { option: string; reason: string }[]; /** When the next attempt is due. Present only while the push is waiting. */ dueAt?: number; shownAt?: number; clickedAt?: number; /** Whether the device has acknowledged the message on a socket, or a `gap` that skipped it. */ delivered: boolean };

/** What happened to a push, or why there was none. The push guide explains each status. */
export type PushStatus = "accepted" | "waiting" | "held" | "retrying" | "delivered" | "read" | "collapsed" | "muted" | "quiet_hours" | "recalled" | "expired" | "failed" | "token_dead" | "no_token" | "not_wanted" | "not_recipient" | "unknown" | "banned" | "blocked" | "provider_removed" | "retries_exhausted";

/** The load on one job queue. */
export type QueueLoad = { queue: string; /** How many jobs are due and waiting to run. A node counts up to 1,000 in each lane. */ due: number; running: number };

/** A daily window in which a user is not pushed to. It may cross midnight. */
export type QuietHours = { start: string; /** The end of the window, exclusive. */ end: string; timeZone: string; /** `drop`, the default, discards pushes during quiet hours. `hold` sends them when the quiet hours end. */ mode?: "drop" | "hold"; /** Which messages are still pushed during quiet hours. `none` by default. */ level?: NotifyLevel };

/** A user's report of a message. */
export type Report = { id: string; /** The user who made the report. */ user: string; /** The conversation, as the reporting user names it. */ conversation: string; /** The seq of the reported message. 0 for a room message that is not stored. */ seq: number; messageId: string; /** The user who sent the message. */ from: string; reason: string; comment?: string; reportedAt: number; resolvedAt?: number; resolution?: string; /** The last 20 different notes that `reports.resolve` was given once the report was resolved. */ laterNotes?: { at: number; note: string }[]; /** The reported message in its current state. Absent once the broker no longer has it. */ message?: Message; /** The message as it was when it was reported, without its reactions. Absent once its sender is erased, and in a report from a release that kept no copy. */ reportedMessage?: Message; /** How the message has changed since `reportedMessage`. A change of its extensions counts as `edited`. */ changed?: "edited" | "recalled" };

/** A chatroom. */
export type Room = { room: string; /** How many users are in the room. */ count: number; createdAt: number; /** Whether the room stays open when it is idle. */ keepAlive: boolean; /** Whether the room stores its messages for `messages.history`. Such a room also stays open when idle. */ storeHistory: boolean; /** Whether members get `members` events. */ memberEvents: boolean; /** Who may join. `allowed` admits only the users added with `rooms.allow`. */ entry: "anyone" | "allowed"; /** Who may mention everyone: `anyone`, which is the default, or a list of users. */ mentionEveryone: "anyone" | string[]; /** The rate above which the room sheds (drops) messages. 0 leaves the limit to the broker. */ messagesPerSecond: number; /** The message types that an overloaded room sheds first. */ lowPriorityTypes: string[]; /** The message types that are never shed. */ protectedTypes: string[]; /** The users whose messages are never shed. */ protectedUsers: string[]; /** Present while a mute-all is in force: when it ends, and which users are exempt. */ mutedAll?: { until: number; except: string[] }; /** How many messages of each priority the room has shed since the broker started. */ shed: { low: number; normal: number } };

/** The before-send hook's answer. */
export type Ruling = { action: "allow" } | { action: "refuse"; /** The reason, which the sender sees in the error. */ reason?: string } | { action: "rewrite"; body: Body };

/** The live statistics for one interval. Messages, pushes and webhooks are counted over the interval, and the other values are read at its end. */
export type Sample = { /** The end of the interval. */ at: number; /** How many sockets are signed in. */ connections: number; messagesSent: number; /** How many `message` events were written to sockets. */ messagesDelivered: number; /** The latency of `messages.send` inside the broker. Absent if there was no send. */ sendLatency?: { p50Ms: number; p95Ms: number; p99Ms: number }; /** How many changes the store has not committed yet. */ commitsWaiting: number; jobsDue: number; jobsRunning: number; /** Push attempts, by outcome. */ pushes: { accepted: number; retry: number; dead: number; failed: number }; /** Webhook attempts by outcome, and how many webhooks the broker gave up on. */ webhooks: { accepted: number; failed: number; givenUp: number } };

/** Which methods an API key may call: `all` of them, only those that `read`, or only those that `send`. */
export type Scope = "all" | "read" | "send";

/** A system message to one user. */
export type SystemSend = { account: string; type: string; body: Body; /** A deduplication key. A retry with the same key creates no second message. */ key?: string; /** How the message is stored and counted. `counted` by default. */ delivery?: Delivery; extensions?: Record<string, string>; /** The ids of files to attach. The sender must have uploaded them or be able to see them. */ attachments?: string[]; /** The push options, or `false` to send no push for this message. */ push?: boolean | PushOptions; escalate?: Escalation; to: string };

/** A change to a message. */
export type Update = { conversation: string; /** The seq of the change itself. 0 in a room, and when a campaign is withdrawn. */ seq: number; /** The user who made the change. Empty after `messages.takeDown`, which no user makes. */ user: string; message: Message };

/** A message sent on behalf of a user, with the params of `messages.send`. */
export type UserSend = { conversation: string; type: string; body: Body; /** A deduplication key. A retry with the same key creates no second message. */ key?: string; /** The `key` of an earlier send to this conversation, which must be stored before this one. */ afterKey?: string; /** How the message is stored and counted. `counted` by default. */ delivery?: Delivery; mentions?: string[]; mentionsEveryone?: boolean; /** In a group or channel, the only members who can see the message besides the sender. Up to 300. */ to?: string[]; /** The message that this one replies to: its `seq`, or in a room its `id`. */ replyTo?: number | string; extensions?: Record<string, string>; /** The ids of files to attach. The sender must have uploaded them or be able to see them. */ attachments?: string[]; /** The push options, or `false` to send no push for this message. */ push?: boolean | PushOptions; /** In a room, the priority of the message. An overloaded room sheds `low` first. */ priority?: "low" | "normal"; /** The user on whose behalf the call is made. Their view of the data and their permissions apply. */ as: string; /** Bypasses blocks, mutes and the rules on who may change a message. It does not make the user a member. */ override?: boolean };

/** What a listed word does to a message: `block` refuses it, and `mask` replaces each character of the word with `*`. */
export type WordAction = "block" | "mask";

/** Where a listed word matches. `word` does not match inside a longer word, in scripts that put spaces between words. `anywhere` does. */
export type WordMatch = "word" | "anywhere";

export interface Methods {
  /** Signs the device in. It must be the first request on a socket. */
  'connect': { params: { token: string; device: string; platform: Platform; /** True for an automatic reconnect, as opposed to a login that the user asked for. */ reconnect?: boolean; /** The epoch that the client's seqs belong to. */ epoch?: string; /** Whether the app is in the foreground. A new connection counts as in the foreground unless it says otherwise. */ foreground?: boolean; /** The device's language tag, which selects the language of its pushes. */ language?: string; /** Numbers a client's connection attempts, so that an abandoned attempt that arrives late cannot replace a later one in the same `series`. */ attempt?: { series: string; number: number }; /** From the last `synced` event. The broker then leaves out the receipts that came before that event. */ receiptCursor?: string }; result: { user: string; /** The broker's epoch. If it differs from the one that the client has, the client must discard every seq. */ epoch: string; /** When the broker's record of this device began. If it changes, the broker had forgotten the device, and catch-up does not send everything that the device missed. */ knownSince: number; heartbeatMs: number; limits: { /** The sustained rate of sends that is allowed. 0 means no limit. */ sendsPerSecond: number; sendBurst: number; bodyBytes: number; frameBytes: number; /** How long the broker remembers a send's deduplication key. */ keyWindowMs: number; /** How long after sending a message its sender may recall it. Older brokers leave it out. */ recallWindowMs?: number }; /** When the token expires. */ expiresAt: number; /** The current time by the broker's clock. */ now: number } };
  /** Answers at once, ahead of any requests that are waiting. */
  'ping': { params: {}; result: {} };
  /** Replaces the token of an open connection with a newer one. */
  'tokens.renew': { params: { token: string }; result: { expiresAt: number } };
  /** Issues a token for a user, who need not exist yet. */
  'tokens.issue': { params: { user: string; /** How long the token is valid. 30 days by default. */ ttlSeconds?: number; /** Binds the token to one device. */ device?: string }; result: { token: string; expiresAt: number } };
  /** Revokes every token issued to a user so far, and disconnects their devices. Answers within a second. */
  'tokens.revoke': { params: { user: string }; result: {} };
  /** Disconnects a user and refuses their connections until the ban ends. */
  'users.ban': { params: { user: string; /** How long the ban or mute lasts. By default, until it is lifted. */ durationMs?: number }; result: {} };
  /** Lifts a user's ban. */
  'users.unban': { params: { user: string }; result: {} };
  /** Reads a user's ban and all their devices, oldest login first. An unknown user has no ban and no devices. */
  'users.standing': { params: { user: string }; result: { /** When the ban ends, or 2^53 - 1 if it has no end. Absent unless the user is banned. */ bannedUntil?: number; devices: KnownDevice[] } };
  /** Lists the devices that are signed in, oldest login first. */
  'devices.list': { params: {}; result: { devices: Device[] } };
  /** Reports that the app has moved to the foreground or background, or has changed its language. */
  'devices.update': { params: { /** Whether the app is in the foreground. A new connection counts as in the foreground unless it says otherwise. */ foreground?: boolean; /** The device's language tag, which selects the language of its pushes. */ language?: string }; result: {} };
  /** Disconnects a device, frees its slot and revokes the tokens bound to it. Answers within a second. */
  'devices.signOut': { params: { /** The device to sign out. By default, the calling device. */ device?: string }; result: {} };
  /** Sends a message. Except in a room, the call returns once the message is on disk. */
  'messages.send': { params: { conversation: string; type: string; body: Body; /** A deduplication key. A retry with the same key creates no second message. */ key?: string; /** The `key` of an earlier send to this conversation, which must be stored before this one. */ afterKey?: string; /** How the message is stored and counted. `counted` by default. */ delivery?: Delivery; mentions?: string[]; mentionsEveryone?: boolean; /** In a group or channel, the only members who can see the message besides the sender. Up to 300. */ to?: string[]; /** The message that this one replies to: its `seq`, or in a room its `id`. */ replyTo?: number | string; extensions?: Record<string, string>; /** The ids of files to attach. The sender must have uploaded them or be able to see them. */ attachments?: string[]; /** The push options, or `false` to send no push for this message. */ push?: boolean | PushOptions; /** In a room, the priority of the message. An overloaded room sheds `low` first. */ priority?: "low" | "normal" }; result: { id: string; seq: number; sentAt: number; /** Set when an overloaded room dropped the message, so that no one received it. */ shed?: true } };
  /** Acknowledges that the device has received everything in a conversation up to a seq. */
  'messages.ack': { params: { /** A conversation, or `self` for the log of the user's `self` events. */ conversation: string; seq: number }; result: {} };
  /** Reads a page of messages, oldest first. With `after` the page starts just after that seq, and otherwise it holds the newest messages. */
  'messages.history': { params: { conversation: string; /** Reads only messages with a lower seq. */ before?: number; /** Reads only messages with a higher seq. */ after?: number; /** The page size. 50 by default, and at most 200. */ limit?: number }; result: { messages: Message[]; more: boolean } };
  /** Reads a page of the events that catch-up would send, oldest first. Use it to fill a `gap`. */
  'messages.changes': { params: { /** A conversation, or `self` for the log of the user's `self` events. */ conversation: string; /** Reads only events with a higher seq. */ after: number; /** Reads only events with a lower seq. */ before?: number; /** A page holds at most 200 items, whatever is asked. */ limit?: number }; result: { events: LogEvent[]; more: boolean } };
  /** Erases a message's content for everyone. Only the sender can recall it, within 2 minutes. With `override`, any message can be recalled at any time. */
  'messages.recall': { params: { conversation: string; seq?: number; /** In a room, the message's `id`, given instead of `seq`. */ id?: string }; result: {} };
  /** Recalls any message as a moderator. The `update` event and the `message.recalled` webhook name no user. */
  'messages.takeDown': { params: { conversation: string; /** Required for a private or a system conversation: the user who names it as in `conversation`. It only finds the conversation, and is shown to no user. */ user?: string; seq?: number; /** In a room, the message's `id`, given instead of `seq`. */ id?: string }; result: {} };
  /** Replaces the body of the user's own message, and perhaps its mentions. */
  'messages.edit': { params: { conversation: string; seq: number; body: Body; /** Replaces the mentioned users. Leave it out to keep them, or give `[]` to remove them. */ mentions?: string[]; /** Whether the message mentions everyone. Leave it out to keep that as it is. */ mentionsEveryone?: boolean }; result: {} };
  /** Sets and removes key-value extensions on a message that the user can see. */
  'messages.extend': { params: { conversation: string; seq: number; set?: Record<string, string>; remove?: string[] }; result: {} };
  /** Adds the user's reaction to a message. A message can have up to 20 different reactions. */
  'messages.react': { params: { conversation: string; seq: number; reaction: string }; result: {} };
  /** Removes the user's reaction from a message. */
  'messages.unreact': { params: { conversation: string; seq: number; reaction: string }; result: {} };
  /** Lists who reacted to a message, and how. */
  'messages.reactions': { params: { conversation: string; seq: number; /** The `cursor` of the previous page. Leave it out for the first page. */ cursor?: string; /** A page holds at most 200 items, whatever is asked. */ limit?: number }; result: { reactions: { reaction: string; user: string }[]; /** All of the calling user's reactions to the message. */ mine: string[]; /** The cursor of the next page. Absent on the last page. */ cursor?: string } };
  /** Tells the sender of a message in a group or channel which members have read it. */
  'messages.readers': { params: { conversation: string; seq: number; /** The `cursor` of the previous page. Leave it out for the first page. */ cursor?: string; /** A page holds at most 200 items, whatever is asked. */ limit?: number }; result: { users: string[]; /** How many members have read the message. Present on the first page only. */ count?: number; /** The cursor of the next page. Absent on the last page. */ cursor?: string } };
  /** Deletes messages for this user alone, on all their devices. */
  'messages.delete': { params: { conversation: string; seqs?: number[]; /** Deletes everything up to and including this seq. */ through?: number }; result: {} };
  /** Lists the user's private chats, system conversations, groups and channels, newest first. */
  'conversations.list': { params: { /** The `cursor` of the previous page. Leave it out for the first page. */ cursor?: string; /** A page holds at most 200 items, whatever is asked. */ limit?: number; /** Lists only the conversations with unread messages (true) or without any (false). */ unread?: boolean; pinned?: boolean; /** True lists the hidden conversations instead of the visible ones. */ hidden?: boolean; tag?: string }; result: { conversations: Conversation[]; /** The cursor of the next page. Absent on the last page. */ cursor?: string; /** The totals over all conversations that are not hidden, regardless of the filters. */ total: { unread: number; mentions: number } } };
  /** Reads one conversation, in the same form as `conversations.list`. */
  'conversations.get': { params: { conversation: string }; result: { conversation: string; unread: number; /** How many of the unread messages mention the user or everyone. */ mentions: number; readSeq: number; lastMessage?: Message; /** Without a `lastMessage`, the time by which the list is ordered: when the user joined or last changed its settings. */ activeAt?: number; pinned?: boolean; /** Hides the conversation from the list until its next message. */ hidden?: boolean; draft?: string; tags?: string[]; /** A notification level, or `default` to unset it. */ notify?: NotifyLevel | "default"; /** The name of the group or channel. */ name?: string; /** In a private chat, the seqs up to which the other user has received and read it. */ receipts?: { delivered: number; read: number } } };
  /** Moves the user's read marker forward to a seq, and gives a read receipt. */
  'conversations.read': { params: { conversation: string; seq: number }; result: {} };
  /** Pins, hides, tags or mutes a conversation, or saves a draft. Fields that are left out do not change. */
  'conversations.update': { params: { conversation: string; pinned?: boolean; /** Hides the conversation from the list until its next message. */ hidden?: boolean; /** The draft text, up to 8,192 characters. An empty string removes the draft. */ draft?: string; /** Replaces the conversation's tags. Up to 20. */ tags?: string[]; /** A notification level, or `default` to unset it. */ notify?: NotifyLevel | "default" }; result: {} };
  /** Reports that the user is typing, or has stopped. Typing also ends with a send, or after 6 s without another call. */
  'typing.set': { params: { conversation: string; active: boolean }; result: {} };
  /** Creates a group. */
  'groups.create': { params: { group: string; members?: string[]; name?: string; /** The notification level for members who have not set their own. `default` unsets it. */ notify?: NotifyLevel | "default"; /** Whether members can also read messages from before they joined. */ openHistory?: boolean; /** Who may mention everyone: `anyone`, which is the default, or a list of users. */ mentionEveryone?: "anyone" | string[] }; result: {} };
  /** Renames a group or changes its rules. */
  'groups.update': { params: { group: string; name?: string; /** The notification level for members who have not set their own. `default` unsets it. */ notify?: NotifyLevel | "default"; /** Whether members can also read messages from before they joined. */ openHistory?: boolean; /** Who may mention everyone: `anyone`, which is the default, or a list of users. */ mentionEveryone?: "anyone" | string[] }; result: {} };
  /** Dissolves a group, removing every member and channel. Its id can be used again. */
  'groups.dissolve': { params: { group: string }; result: {} };
  /** Adds members to a group. */
  'groups.add': { params: { group: string; members: string[] }; result: {} };
  /** Removes members from a group, and from its channels and sets. */
  'groups.remove': { params: { group: string; members: string[] }; result: {} };
  /** Makes a user a member of exactly these groups. */
  'groups.assign': { params: { user: string; groups: string[] }; result: {} };
  /** Leaves a group. */
  'groups.leave': { params: { group: string }; result: {} };
  /** Reads a group. A user who calls it must be a member. */
  'groups.get': { params: { group: string }; result: { group: string; name?: string; size: number; createdAt: number; openHistory: boolean; notify?: NotifyLevel; /** Who may mention everyone: `anyone`, which is the default, or a list of users. */ mentionEveryone: "anyone" | string[]; /** Present while a mute-all is in force: when it ends, and which users are exempt. */ mutedAll?: { until: number; except: string[] }; /** When the calling user's mute in this group ends. Present only while they are muted. */ mutedUntil?: number } };
  /** Lists the user's groups. */
  'groups.list': { params: { /** The `cursor` of the previous page. Leave it out for the first page. */ cursor?: string; /** A page holds at most 200 items, whatever is asked. */ limit?: number }; result: { groups: Group[]; /** The cursor of the next page. Absent on the last page. */ cursor?: string } };
  /** Lists every group, in the order of their ids. */
  'groups.listAll': { params: { /** The `cursor` of the previous page. Leave it out for the first page. */ cursor?: string; /** A page holds at most 200 items, whatever is asked. */ limit?: number }; result: { groups: Group[]; /** The cursor of the next page. Absent on the last page. */ cursor?: string } };
  /** Lists a group's members. A user who calls it must be a member. */
  'groups.members': { params: { group: string; /** The `cursor` of the previous page. Leave it out for the first page. */ cursor?: string; /** A page holds at most 200 items, whatever is asked. */ limit?: number }; result: { members: { user: string; joinedAt: number; /** When the user's mute here ends, or 2^53 - 1 if it has no end. For app servers only. */ mutedUntil?: number; /** When the user's mute from `users.mute` ends, or 2^53 - 1 if it has no end. For app servers only. */ mutedEverywhereUntil?: number }[]; /** The cursor of the next page. Absent on the last page. */ cursor?: string } };
  /** Stops a member from writing in a group and its channels. */
  'groups.mute': { params: { group: string; user: string; /** How long the ban or mute lasts. By default, until it is lifted. */ durationMs?: number }; result: {} };
  /** Lifts a member's mute in a group. */
  'groups.unmute': { params: { group: string; user: string }; result: { /** False if there was nothing to lift. */ lifted: boolean } };
  /** Stops everyone from writing in a group and its channels. */
  'groups.muteAll': { params: { group: string; except?: string[]; /** How long the ban or mute lasts. By default, until it is lifted. */ durationMs?: number }; result: {} };
  /** Lifts the mute that `groups.muteAll` set. */
  'groups.unmuteAll': { params: { group: string }; result: {} };
  /** Creates a channel, which is the conversation `group:GROUP/CHANNEL`. */
  'channels.create': { params: { group: string; channel: string; name?: string; /** The notification level for members who have not set their own. `default` unsets it. */ notify?: NotifyLevel | "default"; /** Whether the channel is open to every member of the group. A new channel is `public` by default. */ type?: "public" | "private"; /** The member sets that have access to the channel while it is private. */ sets?: string[]; /** The members who have access to the channel while it is private. */ members?: string[] }; result: {} };
  /** Changes a channel. Making it public does not expose what was written while it was private. */
  'channels.update': { params: { group: string; channel: string; name?: string; /** The notification level for members who have not set their own. `default` unsets it. */ notify?: NotifyLevel | "default"; /** Whether the channel is open to every member of the group. A new channel is `public` by default. */ type?: "public" | "private"; /** The member sets that have access to the channel while it is private. */ sets?: string[] }; result: {} };
  /** Deletes a channel. The id can be used again. */
  'channels.delete': { params: { group: string; channel: string }; result: {} };
  /** Adds members of the group to a channel's member list, which gives them access while it is private. */
  'channels.add': { params: { group: string; channel: string; members: string[] }; result: {} };
  /** Removes users from a channel's member list. */
  'channels.remove': { params: { group: string; channel: string; members: string[] }; result: {} };
  /** Lists the channels of a group. A user gets only the channels that they can read. */
  'channels.list': { params: { group: string }; result: { channels: Channel[] } };
  /** Reads a channel's member list. */
  'channels.members': { params: { group: string; channel: string; /** The `cursor` of the previous page. Leave it out for the first page. */ cursor?: string; /** A page holds at most 200 items, whatever is asked. */ limit?: number }; result: { members: { user: string; joinedAt: number }[]; /** The cursor of the next page. Absent on the last page. */ cursor?: string } };
  /** Adds members of a group to a named set, which private channels can admit. The set need not exist yet. */
  'sets.add': { params: { group: string; set: string; members: string[] }; result: {} };
  /** Removes members from one of a group's sets. */
  'sets.remove': { params: { group: string; set: string; members: string[] }; result: {} };
  /** Lists the members of one of a group's sets. */
  'sets.members': { params: { group: string; set: string; /** The `cursor` of the previous page. Leave it out for the first page. */ cursor?: string; /** A page holds at most 200 items, whatever is asked. */ limit?: number }; result: { members: { user: string; joinedAt: number }[]; /** The cursor of the next page. Absent on the last page. */ cursor?: string } };
  /** Creates a room. If the room exists, the given settings are applied to it. */
  'rooms.create': { params: { room: string; /** Whether the room stays open when it is idle. */ keepAlive?: boolean; /** Whether the room stores its messages for `messages.history`. Such a room also stays open when idle. */ storeHistory?: boolean; /** Whether members get `members` events. */ memberEvents?: boolean; /** Who may join. `allowed` admits only the users added with `rooms.allow`. */ entry?: "anyone" | "allowed"; /** Who may mention everyone: `anyone`, which is the default, or a list of users. */ mentionEveryone?: "anyone" | string[]; /** The rate above which the room sheds (drops) messages. 0 leaves the limit to the broker. */ messagesPerSecond?: number; /** The message types that an overloaded room sheds first. */ lowPriorityTypes?: string[]; /** The message types that are never shed. */ protectedTypes?: string[]; /** The users whose messages are never shed. */ protectedUsers?: string[] }; result: {} };
  /** Ends a room, and deletes its attributes, bans, mutes and history. */
  'rooms.destroy': { params: { room: string }; result: {} };
  /** Reads a room. */
  'rooms.get': { params: { room: string }; result: { room: string; /** How many users are in the room. */ count: number; createdAt: number; /** Whether the room stays open when it is idle. */ keepAlive: boolean; /** Whether the room stores its messages for `messages.history`. Such a room also stays open when idle. */ storeHistory: boolean; /** Whether members get `members` events. */ memberEvents: boolean; /** Who may join. `allowed` admits only the users added with `rooms.allow`. */ entry: "anyone" | "allowed"; /** Who may mention everyone: `anyone`, which is the default, or a list of users. */ mentionEveryone: "anyone" | string[]; /** The rate above which the room sheds (drops) messages. 0 leaves the limit to the broker. */ messagesPerSecond: number; /** The message types that an overloaded room sheds first. */ lowPriorityTypes: string[]; /** The message types that are never shed. */ protectedTypes: string[]; /** The users whose messages are never shed. */ protectedUsers: string[]; /** Present while a mute-all is in force: when it ends, and which users are exempt. */ mutedAll?: { until: number; except: string[] }; /** How many messages of each priority the room has shed since the broker started. */ shed: { low: number; normal: number } } };
  /** Lists the rooms. */
  'rooms.list': { params: { /** The `cursor` of the previous page. Leave it out for the first page. */ cursor?: string; /** A page holds at most 200 items, whatever is asked. */ limit?: number }; result: { rooms: Room[]; /** The cursor of the next page. Absent on the last page. */ cursor?: string } };
  /** Lists the users in a room. A user who calls it must be in the room. */
  'rooms.members': { params: { room: string; /** The `cursor` of the previous page. Leave it out for the first page. */ cursor?: string; /** A page holds at most 200 items, whatever is asked. */ limit?: number }; result: { members: { user: string; /** When the user's mute here ends, or 2^53 - 1 if it has no end. For app servers only. */ mutedUntil?: number; /** When the user's mute from `users.mute` ends, or 2^53 - 1 if it has no end. For app servers only. */ mutedEverywhereUntil?: number }[]; count: number; /** The cursor of the next page. Absent on the last page. */ cursor?: string } };
  /** Joins this connection to a room. An app server gets the same result, but no one joins. */
  'rooms.join': { params: { room: string; /** How many recent messages to return: `rooms.messagesOnJoin` by default, and at most `rooms.recentMessages`. */ history?: number; /** After a reconnect, the `id` of the last message received, or else the `resume` that the last join returned. */ resume?: string }; result: { /** The room's recent messages, oldest first. With `resume`, only those that the device has missed. */ messages: Message[]; /** Earlier messages that the device may have received, and that have since been recalled. Rely only on the `id` of each. */ recalled?: Message[]; attributes: Record<string, string>; /** The user who owns each attribute, by key. An attribute that an app server set has no owner. */ owners: Record<string, string>; count: number; resume: string } };
  /** Removes this connection from a room. Called by an app server, it removes all the user's connections. */
  'rooms.leave': { params: { room: string }; result: {} };
  /** Sets and removes a room's attributes atomically. A user cannot change an attribute that someone else has set. */
  'rooms.setAttributes': { params: { room: string; set?: Record<string, string>; remove?: string[]; /** Removes the attributes in `set` when the user leaves the room. */ removeOnLeave?: boolean }; result: {} };
  /** Sends a message to every room. A broadcast is never shed. */
  'rooms.broadcast': { params: { from: string; type: string; body: Body }; result: { rooms: number } };
  /** Stops a user from writing in a room. */
  'rooms.mute': { params: { room: string; user: string; /** How long the ban or mute lasts. By default, until it is lifted. */ durationMs?: number }; result: {} };
  /** Lifts a user's mute in a room. */
  'rooms.unmute': { params: { room: string; user: string }; result: { /** False if there was nothing to lift. */ lifted: boolean } };
  /** Lists the users whom `rooms.mute` has muted, whether or not they are in the room. */
  'rooms.mutes': { params: { room: string; /** The `cursor` of the previous page. Leave it out for the first page. */ cursor?: string; /** A page holds at most 200 items, whatever is asked. */ limit?: number }; result: { users: { user: string; /** When it ends, or 2^53 - 1 if it has no end. */ until: number }[]; /** The cursor of the next page. Absent on the last page. */ cursor?: string } };
  /** Stops everyone from writing in a room. */
  'rooms.muteAll': { params: { room: string; except?: string[]; /** How long the ban or mute lasts. By default, until it is lifted. */ durationMs?: number }; result: {} };
  /** Lifts the mute that `rooms.muteAll` set. */
  'rooms.unmuteAll': { params: { room: string }; result: {} };
  /** Removes a user from a room, and stops them from joining until the ban ends. */
  'rooms.ban': { params: { room: string; user: string; /** How long the ban or mute lasts. By default, until it is lifted. */ durationMs?: number }; result: {} };
  /** Lifts a user's ban from a room. */
  'rooms.unban': { params: { room: string; user: string }; result: { /** False if there was nothing to lift. */ lifted: boolean } };
  /** Lists the users who are banned from a room. */
  'rooms.bans': { params: { room: string; /** The `cursor` of the previous page. Leave it out for the first page. */ cursor?: string; /** A page holds at most 200 items, whatever is asked. */ limit?: number }; result: { users: { user: string; /** When it ends, or 2^53 - 1 if it has no end. */ until: number }[]; /** The cursor of the next page. Absent on the last page. */ cursor?: string } };
  /** Adds users to a room's allow list, which applies when its `entry` is `allowed`. */
  'rooms.allow': { params: { room: string; users: string[] }; result: {} };
  /** Removes users from a room's allow list. If its `entry` is `allowed`, they are also removed from the room. */
  'rooms.disallow': { params: { room: string; users: string[] }; result: {} };
  /** Reads which of the users are connected at this moment, even if they hide their presence. */
  'users.presence': { params: { users: string[] }; result: { users: { user: string; online: boolean; /** The user's devices that are online. */ devices: Device[]; lastSeenAt?: number }[] } };
  /** Reads the presence of users, as far as the calling user may see it. */
  'presence.get': { params: { users: string[] }; result: { users: Presence[] } };
  /** Reads presence as `presence.get` does, and subscribes to its changes. A connection can subscribe to up to 1,000 users. */
  'presence.subscribe': { params: { users: string[] }; result: { users: Presence[] } };
  /** Unsubscribes from the presence of users. */
  'presence.unsubscribe': { params: { users: string[] }; result: {} };
  /** Adds a user to the calling user's block list. */
  'users.block': { params: { user: string }; result: {} };
  /** Removes a user from the calling user's block list. */
  'users.unblock': { params: { user: string }; result: {} };
  /** Reads the calling user's block list. */
  'users.blocked': { params: { /** The `cursor` of the previous page. Leave it out for the first page. */ cursor?: string; /** A page holds at most 200 items, whatever is asked. */ limit?: number }; result: { users: string[]; /** The cursor of the next page. Absent on the last page. */ cursor?: string } };
  /** Adds a user to the calling user's allow list. */
  'users.allow': { params: { user: string }; result: {} };
  /** Removes a user from the calling user's allow list. */
  'users.disallow': { params: { user: string }; result: {} };
  /** Reads the calling user's allow list. */
  'users.allowed': { params: { /** The `cursor` of the previous page. Leave it out for the first page. */ cursor?: string; /** A page holds at most 200 items, whatever is asked. */ limit?: number }; result: { users: string[]; /** The cursor of the next page. Absent on the last page. */ cursor?: string } };
  /** Chooses whether the block list or the allow list applies, or hides the user's presence from everyone. */
  'privacy.set': { params: { /** Who may write to the user and see their presence: everyone not on the block list (`block`), or only those on the allow list (`allow`). */ mode?: "block" | "allow"; hidePresence?: boolean }; result: {} };
  /** Reads the user's privacy settings, from both `privacy.set` and `users.restrict`. */
  'privacy.get': { params: {}; result: { /** Who may write to the user and see their presence: everyone not on the block list (`block`), or only those on the allow list (`allow`). */ mode: "block" | "allow"; hidePresence: boolean; writeFirst: "anyone" | "contacts"; watchPresence: "anyone" | "contacts" } };
  /** Sets who may write to a user or see their presence, overriding the broker's `policy` settings. */
  'users.restrict': { params: { user: string; /** Who may start a private chat with the user. */ writeFirst?: "anyone" | "contacts"; /** Who may see the user's presence. */ watchPresence?: "anyone" | "contacts" }; result: {} };
  /** Adds users to a user's contacts. The relation is not mutual. */
  'contacts.add': { params: { user: string; contacts: string[] }; result: {} };
  /** Removes users from a user's contacts. */
  'contacts.remove': { params: { user: string; contacts: string[] }; result: {} };
  /** Lists the user's contacts. */
  'contacts.list': { params: { /** The `cursor` of the previous page. Leave it out for the first page. */ cursor?: string; /** A page holds at most 200 items, whatever is asked. */ limit?: number }; result: { users: string[]; /** The cursor of the next page. Absent on the last page. */ cursor?: string } };
  /** Stops a user from writing in all groups, or in all rooms. */
  'users.mute': { params: { user: string; scope: "groups" | "rooms"; /** How long the ban or mute lasts. By default, until it is lifted. */ durationMs?: number }; result: {} };
  /** Lifts the mute that `users.mute` set for a scope. */
  'users.unmute': { params: { user: string; scope: "groups" | "rooms" }; result: {} };
  /** Changes the user's profile. An empty `name` or `avatar` removes that field. */
  'profiles.set': { params: { name?: string; /** The URL of the user's picture. */ avatar?: string; /** Replaces the custom fields, which may take up to 3 KB in total. */ fields?: Record<string, string> }; result: {} };
  /** Reads the profiles of up to 100 users. */
  'profiles.get': { params: { users: string[] }; result: { profiles: Profile[] } };
  /** Lists the push providers that a device can register with. */
  'push.providers': { params: {}; result: { providers: { provider: string; type: string; /** For Web Push: the `applicationServerKey`. */ publicKey?: string }[] } };
  /** Registers a device's push token. Any other device that has the same token loses it. */
  'push.register': { params: { /** The provider's name, as listed by `push.providers`. */ provider: string; /** The push token from the vendor. For Web Push, the JSON of the subscription. */ token: string; /** Selects the device's second token, which is for APNs VoIP pushes. */ voip?: boolean; language?: string; /** The target device. An app server must name it, and a device can name only itself. */ device?: string }; result: {} };
  /** Deletes a device's push tokens, or with `voip` only its VoIP token. */
  'push.unregister': { params: { /** Selects the device's second token, which is for APNs VoIP pushes. */ voip?: boolean; /** The target device. An app server must name it, and a device can name only itself. */ device?: string }; result: {} };
  /** Exchanges a new key with the device. All its pushes are then sealed (encrypted) with that key. */
  'push.pair': { params: { publicKey: string }; result: { publicKey: string; encrypted_data: string } };
  /** Deletes the key that `push.pair` gave a device. */
  'push.unpair': { params: { /** The target device. An app server must name it, and a device can name only itself. */ device?: string }; result: {} };
  /** Changes the user's push settings. Fields that are left out do not change. */
  'push.configure': { params: { /** A notification level, or `default` to unset it. */ private?: NotifyLevel | "default"; /** A notification level, or `default` to unset it. */ groups?: NotifyLevel | "default"; /** A notification level, or `default` to unset it. */ system?: NotifyLevel | "default"; /** The user's quiet hours, or `false` to remove them. */ quietHours?: QuietHours | false; hidePreviews?: boolean }; result: {} };
  /** Reads the user's push settings, which `push.configure` changes. */
  'push.settings': { params: {}; result: { private?: NotifyLevel; groups?: NotifyLevel; system?: NotifyLevel; quietHours?: QuietHours; hidePreviews: boolean } };
  /** Reports that a device has shown a notification, or that the user has clicked it. */
  'push.report': { params: { conversation: string; seq: number; event: "shown" | "clicked"; /** The target device. An app server must name it, and a device can name only itself. */ device?: string }; result: {} };
  /** Explains what happened to a message's push on each of a user's devices, and why. */
  'push.explain': { params: { user: string; /** The conversation, as `user` names it. */ conversation: string; seq: number }; result: { devices: PushOutcome[]; /** Why there was no push, if the user has no device. */ status?: PushStatus } };
  /** Sends one test push to each of a user's devices, regardless of the user's settings. It never retries or deletes a token. */
  'push.test': { params: { user: string; /** Tests the VoIP tokens instead. iOS requires the app to report a call for each such push. */ voip?: boolean }; result: { results: ({ device: string; provider: string; outcome: "accepted" | "dead" | "retry" | "failed"; /** The vendor's response. */ detail: string })[] } };
  /** Sends a system message to each user in `to`, in their read-only conversation `system:ACCOUNT`. */
  'system.send': { params: { account: string; type: string; body: Body; /** A deduplication key. A retry with the same key creates no second message. */ key?: string; /** How the message is stored and counted. `counted` by default. */ delivery?: Delivery; extensions?: Record<string, string>; /** The ids of files to attach. The sender must have uploaded them or be able to see them. */ attachments?: string[]; /** The push options, or `false` to send no push for this message. */ push?: boolean | PushOptions; escalate?: Escalation; to: string[]; /** For each user, the values that replace `{name}` placeholders in the body, push and escalation. */ variables?: Record<string, Record<string, string>>; /** The values for users who have none in `variables`. */ defaults?: Record<string, string> }; result: { messages: { user: string; id: string; seq: number; sentAt: number }[] } };
  /** Sends many different messages. A refused message does not stop the others, and the messages of one conversation keep their order. */
  'messages.batch': { params: { messages: (UserSend | SystemSend)[] }; result: { /** The result or `error` of each message, in the order of `messages`. */ results: { id?: string; seq?: number; sentAt?: number; /** Set when an overloaded room dropped the message, so that no one received it. */ shed?: true; error?: { code: string; message: string; retryable: boolean; retryAfterMs?: number; /** What an app needs to put the error in its own words. */ info?: { reason?: string; field?: string; limit?: number; until?: number; text?: string; conversation?: string; after?: number; before?: number } } }[] } };
  /** Changes the tags, aliases, region or location of the user, or of one device. */
  'labels.set': { params: { /** The device to label instead of the user. A device can name only itself. */ device?: string; /** Tags to add, such as `beta`, `plan:pro` or `unit:sales/north`. */ addTags?: string[]; removeTags?: string[]; /** Replaces tags by key: `{"plan": "pro"}` makes `plan:pro` the only `plan` tag. An empty value removes every tag of that key. */ values?: Record<string, string>; /** A region, such as `US-CA`. An empty string removes the region. */ region?: string | ""; addAliases?: string[]; removeAliases?: string[]; /** The new location, or `false` to remove the location. */ location?: { latitude: number; longitude: number } | false }; result: {} };
  /** Changes the tags or region of many users, who need not exist yet. */
  'labels.assign': { params: { users: string[]; /** Tags to add, such as `beta`, `plan:pro` or `unit:sales/north`. */ addTags?: string[]; removeTags?: string[]; /** Replaces tags by key: `{"plan": "pro"}` makes `plan:pro` the only `plan` tag. An empty value removes every tag of that key. */ values?: Record<string, string>; /** A region, such as `US-CA`. An empty string removes the region. */ region?: string | "" }; result: {} };
  /** Reads the labels of the user, or of one device. */
  'labels.get': { params: { device?: string }; result: { tags: string[]; aliases: string[]; region?: string; location?: { latitude: number; longitude: number; at: number } } };
  /** Counts the users and devices that currently match an audience. */
  'campaigns.count': { params: { audience: Audience }; result: { users: number; devices: number } };
  /** Starts or schedules a campaign. The call returns without waiting for the messages to be sent. */
  'campaigns.create': { params: { /** The campaign's id. A retry with the same id creates no second campaign. */ campaign?: string; /** The name of a set of campaigns that `campaigns.report` adds up. */ set?: string; account: string; audience: Audience; /** What to send: a stored system `message` (the default), a `notification` only, or `silent` data. */ kind?: "message" | "notification" | "silent"; /** The message type. Required for the kind `message`. For other kinds it defaults to the kind. */ type?: string; /** The message body. Required for the kind `message`. For other kinds it defaults to the `title`, `body` and `data` of `push`. */ body?: Body; /** The push options. The kind `notification` must give its text here. */ push?: boolean | PushOptions; startAt?: number; /** How long the campaign lasts from its start. 7 days by default, and at most 14. */ lifetimeMs?: number; /** With this key, the campaign replaces the account's earlier campaign with the same key, wherever that is still undelivered. */ collapseKey?: string; /** The daily window outside which the campaign pauses. */ window?: DailyWindow; /** The rate of sending. By default, as fast as chat traffic allows. */ messagesPerSecond?: number; escalate?: Escalation }; result: { campaign: string; set?: string; account: string; /** What the campaign sends: a stored system message, a notification only, or silent data. */ kind: "message" | "notification" | "silent"; /** The start of the campaign's text. */ summary: string; /** `expired` means that the campaign's lifetime ended before it was sent to the whole audience. */ state: "scheduled" | "sending" | "sent" | "expired" | "cancelled"; createdAt: number; startAt: number; expiresAt: number; /** How many users were in the audience at the start, once they have been counted. When the campaign has been through them all, it equals `funnel.targeted`. */ audienceSize?: number; funnel: Funnel } };
  /** Stops a campaign, and withdraws its message from the users who have not received it. */
  'campaigns.cancel': { params: { campaign: string }; result: { /** `expired` means that the campaign's lifetime ended before it was sent to the whole audience. */ state: "scheduled" | "sending" | "sent" | "expired" | "cancelled" } };
  /** Reads a campaign. */
  'campaigns.get': { params: { campaign: string; /** Also returns `plan`, whose audience can be large. */ withPlan?: boolean }; result: { campaign: string; set?: string; account: string; /** What the campaign sends: a stored system message, a notification only, or silent data. */ kind: "message" | "notification" | "silent"; /** The start of the campaign's text. */ summary: string; /** `expired` means that the campaign's lifetime ended before it was sent to the whole audience. */ state: "scheduled" | "sending" | "sent" | "expired" | "cancelled"; createdAt: number; startAt: number; expiresAt: number; /** How many users were in the audience at the start, once they have been counted. When the campaign has been through them all, it equals `funnel.targeted`. */ audienceSize?: number; funnel: Funnel; /** What the campaign sends, and to whom. It is kept only until the sending ends. */ plan?: { audience: Audience; /** The campaign's whole text. For a message that has none, the JSON of its body. */ text: string; pushTitle?: string; window?: DailyWindow; messagesPerSecond?: number } } };
  /** Lists campaigns, newest first. */
  'campaigns.list': { params: { set?: string; /** The `cursor` of the previous page. Leave it out for the first page. */ cursor?: string; /** A page holds at most 200 items, whatever is asked. */ limit?: number }; result: { campaigns: Campaign[]; /** The cursor of the next page. Absent on the last page. */ cursor?: string } };
  /** Adds up the funnels of all the campaigns in a set. */
  'campaigns.report': { params: { set: string }; result: { campaigns: number; funnel: Funnel } };
  /** Lists the endpoints configured in the setting `webhooks`, each with its state over all nodes. */
  'webhooks.list': { params: {}; result: { endpoints: ({ name: string; /** The origin of the endpoint's URL. */ origin: string; events: string[]; /** `failing` means that the last attempt failed. `retrying` means that it succeeded, but other webhooks wait for a retry. */ state: "untried" | "healthy" | "retrying" | "failing"; /** How many webhooks wait to be posted. */ backlog: number; /** The backlog is too large to count, and may be greater. */ isBacklogPartial?: boolean; /** Since when every attempt has failed. */ failingSince?: number; lastError?: { at: number; detail: string }; lastAcceptedAt?: number })[] } };
  /** Lists the webhooks that the broker gave up on, oldest first. */
  'webhooks.failed': { params: { /** The `cursor` of the previous page. Leave it out for the first page. */ cursor?: string; /** A page holds at most 200 items, whatever is asked. */ limit?: number }; result: { webhooks: { id: string; endpoint: string; type: string; /** The `webhook-id` header with which it was posted. */ webhookId: string; /** The ids in its data, such as `conversation`, `seq` and `user`. */ about: Record<string, string>; timestamp: number; failedAt: number; /** Why the last attempt failed. */ detail: string }[]; /** The cursor of the next page. Absent on the last page. */ cursor?: string } };
  /** Posts failed webhooks again, with their original `webhook-id`. Each is queued behind the pending webhooks of its conversation. */
  'webhooks.replay': { params: { /** The ids of failed webhooks, from `webhooks.failed`. By default, all of them. */ ids?: string[]; /** Selects only the failed webhooks of this endpoint. */ endpoint?: string; /** An endpoint to post the webhooks to, instead of their original one. */ to?: string }; result: { count: number; /** How many were left as they are, because their endpoint is no longer in the settings. Replay them with `to`. */ skipped?: number } };
  /** Deletes failed webhooks without posting them. */
  'webhooks.discard': { params: { /** The ids of failed webhooks, from `webhooks.failed`. By default, all of them. */ ids?: string[]; /** Selects only the failed webhooks of this endpoint. */ endpoint?: string }; result: { count: number } };
  /** Exports all of a user's data, or all users' messages in a time range. With `Accept: application/jsonl` the whole export is streamed. */
  'data.export': { params: { user?: string; /** The start of the time range: the earliest `sentAt` to include. */ from?: number; /** The end of the time range, exclusive. */ to?: number; /** The `cursor` of the previous page. Leave it out for the first page. */ cursor?: string; /** A page holds at most 200 items, whatever is asked. */ limit?: number }; result: { records: ExportRecord[]; /** The cursor of the next page. Absent on the last page. */ cursor?: string } };
  /** Imports history from another service into an empty conversation, as delivered and read. Each call is atomic. */
  'data.import': { params: { conversation: string; /** For a private or system conversation, the user from whose point of view `conversation` is named. */ user?: string; /** To continue a long import, the `seq` that the previous call returned. */ after?: number; /** The messages to import, oldest first. */ messages: ({ from: string; type: string; body: Body; sentAt: number; editedAt?: number; extensions?: Record<string, string>; /** The message's number in the history that it comes from, by which replies name it. */ seq?: number; /** The earlier message that this one replies to: the `seq` that was given for it if this one has a `seq` too, and otherwise its seq in this conversation. */ replyTo?: number; mentions?: string[]; mentionsEveryone?: boolean; to?: string[]; /** The ids of files that have been uploaded to this broker. */ attachments?: string[]; /** Each reaction with all the users who gave it. `count`, if given, must be their number. */ reactions?: { reaction: string; users: string[]; count?: number }[]; delivery?: "counted" | "stored"; /** The message is stored as recalled, with no content. Its `body` may be left out or `null`. */ recalled?: boolean; /** Ignored, so that an exported message can be given as it is. */ id?: string; /** Ignored, so that an exported message can be given as it is. */ conversation?: string; /** Ignored, so that an exported message can be given as it is. */ key?: string; /** Ignored, so that an exported message can be given as it is. */ origin?: string })[] }; result: { /** The seq of the last imported message. */ seq: number } };
  /** Disconnects a user, revokes their tokens, recalls all their messages and deletes their data. This cannot be undone. */
  'users.erase': { params: { user: string }; result: { /** Whether the erasure has finished. After a few seconds it continues in the background, and the webhook `user.erased` reports its end. */ done: boolean } };
  /** Starts an upload, which counts towards the user's quota. Without `as`, the file belongs to the app. */
  'files.create': { params: { sizeBytes: number; name?: string; mimeType?: string; /** A deduplication key. A retry with the same key returns the same upload. */ key?: string }; result: { file: string; name?: string; mimeType: string; sizeBytes: number; createdAt: number; /** When the file will be deleted, unless another message attaches it. */ expiresAt: number; /** A path relative to the broker's address, or an absolute URL if `files.publicUrl` is set. */ url: string; urlExpiresAt: number; /** The size of a part. A `PUT` to `url` carries one or more whole parts, and only the last part may be shorter. */ partBytes: number; /** The `offset` of the next `PUT`. The upload is finished when this is `sizeBytes`. */ receivedBytes: number } };
  /** Returns the progress of an upload, and a new upload link. */
  'files.resume': { params: { file: string }; result: { file: string; name?: string; mimeType: string; sizeBytes: number; createdAt: number; /** When the file will be deleted, unless another message attaches it. */ expiresAt: number; /** A path relative to the broker's address, or an absolute URL if `files.publicUrl` is set. */ url: string; urlExpiresAt: number; /** The size of a part. A `PUT` to `url` carries one or more whole parts, and only the last part may be shorter. */ partBytes: number; /** The `offset` of the next `PUT`. The upload is finished when this is `sizeBytes`. */ receivedBytes: number } };
  /** Deletes an upload, finished or not, that no message attaches. */
  'files.cancel': { params: { file: string }; result: {} };
  /** Returns a download link to the uploader, or to a user who can see a message that attaches the file. */
  'files.link': { params: { file: string; /** The conversation of a message that attaches the file. Without it, the broker searches for one. */ conversation?: string; /** The seq of a message that attaches the file. */ seq?: number }; result: { file: string; name?: string; mimeType: string; sizeBytes: number; createdAt: number; /** When the file will be deleted, unless another message attaches it. */ expiresAt: number; /** A path relative to the broker's address, or an absolute URL if `files.publicUrl` is set. */ url: string; urlExpiresAt: number } };
  /** Reads how much of their file quota the user has used. */
  'files.usage': { params: {}; result: { usedBytes: number; /** The user's quota. 0 means no limit. */ quotaBytes: number } };
  /** Deletes a file, even if messages attach it. */
  'files.remove': { params: { file: string }; result: {} };
  /** Adds words to the word list, or changes their `action` and `match`. The call returns once every node applies the change. */
  'words.add': { params: { /** Up to 10,000 words or phrases. */ words: string[]; action: WordAction; /** Where the words match. `word` by default. */ match?: WordMatch }; result: { /** How many of the words were not listed before. */ added: number } };
  /** Removes words from the word list. Words that come from a file stay until the file is changed. */
  'words.remove': { params: { /** Up to 10,000 words or phrases. */ words: string[] }; result: { /** How many of the words were found and removed. */ removed: number } };
  /** Lists the words added with `words.add`, followed by the words of each file. */
  'words.list': { params: { /** The `cursor` of the previous page. Leave it out for the first page. */ cursor?: string; /** A page holds at most 200 items, whatever is asked. */ limit?: number }; result: { words: ListedWord[]; /** The cursor of the next page. Absent on the last page. */ cursor?: string } };
  /** Checks a text against the word list, without sending it. */
  'words.check': { params: { text: string }; result: { action: "allow" | "mask" | "block"; /** The text as it would be delivered. Absent if it would be blocked. */ text?: string; /** Up to 100 of the entries that matched. */ words: ListedWord[] } };
  /** Reports a message that the user can see. Reporting it again changes nothing. */
  'messages.report': { params: { conversation: string; seq?: number; /** In a room, the message's `id`, given instead of `seq`. */ id?: string; /** A reason that the app defines, such as `spam`. */ reason: string; comment?: string }; result: { report: string } };
  /** Lists reports, newest first. */
  'reports.list': { params: { /** Which reports to list. `open` by default. */ status?: "open" | "resolved"; /** The `cursor` of the previous page. Leave it out for the first page. */ cursor?: string; /** A page holds at most 200 items, whatever is asked. */ limit?: number }; result: { reports: Report[]; /** The cursor of the next page. Absent on the last page. */ cursor?: string } };
  /** Reads one report. */
  'reports.get': { params: { report: string }; result: { id: string; /** The user who made the report. */ user: string; /** The conversation, as the reporting user names it. */ conversation: string; /** The seq of the reported message. 0 for a room message that is not stored. */ seq: number; messageId: string; /** The user who sent the message. */ from: string; reason: string; comment?: string; reportedAt: number; resolvedAt?: number; resolution?: string; /** The last 20 different notes that `reports.resolve` was given once the report was resolved. */ laterNotes?: { at: number; note: string }[]; /** The reported message in its current state. Absent once the broker no longer has it. */ message?: Message; /** The message as it was when it was reported, without its reactions. Absent once its sender is erased, and in a report from a release that kept no copy. */ reportedMessage?: Message; /** How the message has changed since `reportedMessage`. A change of its extensions counts as `edited`. */ changed?: "edited" | "recalled" } };
  /** Closes a report, without changing the message. Resolving it again keeps the first resolution, and adds the new one to `laterNotes`. */
  'reports.resolve': { params: { report: string; /** A note of what was done. */ resolution?: string }; result: { /** Whether an earlier call had resolved the report. */ alreadyResolved: boolean } };
  /** Creates an API key. The result holds its secret, which cannot be read again. */
  'apiKeys.create': { params: { name: string; scope: Scope; /** When the key expires. By default it works until it is revoked. */ expiresAt?: number }; result: { name: string; scope: Scope; createdAt: number; expiresAt?: number; rotatedAt?: number; /** When the secret from before a rotation stops working. Present only while it still works. */ overlapEndsAt?: number; /** The secret. The broker keeps only its hash. */ key: string } };
  /** Lists the keys made with `apiKeys.create`, including expired ones. */
  'apiKeys.list': { params: { /** The `cursor` of the previous page. Leave it out for the first page. */ cursor?: string; /** A page holds at most 200 items, whatever is asked. */ limit?: number }; result: { keys: ApiKey[]; /** The cursor of the next page. Absent on the last page. */ cursor?: string } };
  /** Gives an API key a new secret. The result holds the secret, which cannot be read again. */
  'apiKeys.rotate': { params: { name: string; /** The longest time for which the key's earlier secrets keep working. */ overlapMs: number; /** When the key expires. By default its expiry does not change. */ expiresAt?: number }; result: { name: string; scope: Scope; createdAt: number; expiresAt?: number; rotatedAt?: number; /** When the secret from before a rotation stops working. Present only while it still works. */ overlapEndsAt?: number; /** The secret. The broker keeps only its hash. */ key: string } };
  /** Deletes an API key. All its secrets stop working at once. */
  'apiKeys.revoke': { params: { name: string }; result: {} };
  /** Lists the administrative calls of the last `audit.retentionMs`, newest first. */
  'audit.list': { params: { /** Only the calls of the API key with this name. */ key?: string; /** Only the calls of this method. */ method?: string; /** Only the calls that have this id in `target` or `as`. */ target?: string; /** Only the calls at or after this time. */ from?: number; /** Only the calls before this time. */ to?: number; /** The `cursor` of the previous page. Leave it out for the first page. */ cursor?: string; /** A page holds at most 200 items, whatever is asked. */ limit?: number }; result: { records: AuditRecord[]; /** The cursor of the next page. Absent on the last page. */ cursor?: string } };
  /** Reads the statistics of the last 15 minutes, for the whole cluster or for one node. */
  'stats.live': { params: { node?: string; /** Returns only the samples whose `at` is later than this. */ after?: number }; result: { intervalMs: number; /** The samples, oldest first. */ samples: Sample[]; /** The load on each job queue at the time of the last sample. */ queues: QueueLoad[]; /** The nodes that did not answer, and so are missing from the result. */ silent: string[] } };
  /** Reads the statistics of recent days, oldest first and ending with today. */
  'stats.daily': { params: { /** How many days to return. 30 by default. */ days?: number }; result: { days: DailyFigures[] } };
  /** Lists the nodes, oldest first. */
  'stats.nodes': { params: {}; result: { nodes: NodeStatus[]; /** The nodes that did not answer, and so are missing from the result. */ silent: string[] } };
}

export interface Events {
  /** A new message. The device that sent it gets the result of its send instead of this event. */
  'message': Message;
  /** A message was recalled, edited, reacted to or extended. Acknowledge its `seq`. */
  'update': Update;
  /** A group has changed. Acknowledge its `seq`. */
  'group': GroupChange;
  /** The user's own state has changed. Acknowledge its `seq` in the conversation `self`. */
  'self': OwnChange;
  /** The other user in a private chat has received, or has read, everything up to `seq`. Keep the highest `seq` of each `kind`. */
  'receipt': { conversation: string; user: string; kind: "delivered" | "read"; seq: number };
  /** A user has started or stopped typing. At most three users are named at a time. */
  'typing': { conversation: string; user: string; active: boolean; /** How many users are typing in the conversation. */ count: number };
  /** A user whose presence this connection subscribes to has come online or gone offline. */
  'presence': Presence;
  /** A room's attributes have changed. */
  'attributes': { conversation: string; /** The user who made the change and owns the attributes in `set`. Absent if an app server made it. */ user?: string; set: Record<string, string>; removed: string[] };
  /** The users who joined and left a room in the last second, up to 100 of each. Only a room with `memberEvents` sends it. */
  'members': { conversation: string; joined: string[]; left: string[]; count: number };
  /** The broker has removed this connection from a room. */
  'ejected': { conversation: string; /** The reason, as an error code such as `banned` or `not_found`. */ code: string };
  /** Catch-up skipped the log entries between `after` and `before`, because they were too many or too old. Acknowledge `before - 1`. */
  'gap': { conversation: string; after: number; before: number };
  /** Catch-up is complete: the whole backlog has been sent. This event comes once per connection. */
  'synced': { /** Given to a user who has receipts in many chats. Pass it to the next `connect`. */ receiptCursor?: string };
  /** The broker is about to close the socket. */
  'bye': { code: string; message: string; retryable: boolean; /** How long to wait before reconnecting. */ retryAfterMs?: number; /** What an app needs to put the error in its own words. */ info?: { reason?: string; field?: string; limit?: number; until?: number; text?: string; conversation?: string; after?: number; before?: number } };
}

export interface Webhooks {
  /** A message was sent. It is shown as its sender sees it. System and `transient` messages fire no webhook. */
  'message.sent': Message;
  /** A message was edited. */
  'message.edited': Update;
  /** A message was recalled. */
  'message.recalled': Update;
  /** A reaction was added to a message, or removed from it. */
  'message.reacted': Update;
  /** A message's extensions were changed. */
  'message.extended': Update;
  /** A user has reported a message. */
  'message.reported': { report: string; user: string; /** The conversation, as the reporting user names it. */ conversation: string; seq: number };
  /** A system message with `escalate` was not delivered to any of the user's devices in time. */
  'message.undelivered': { user: string; text: string; campaign?: string; message: Message };
  /** A user's first socket has opened. */
  'presence.online': { user: string; device: string; platform: Platform };
  /** A user's last socket has closed, or the node that held it has failed. */
  'presence.offline': { user: string };
  /** A group was created. `group.added` follows with its members. */
  'group.created': { group: string; /** How many members the group has after the change. */ size: number };
  /** A group's settings, mutes, sets or channels were changed. */
  'group.updated': { group: string; /** How many members the group has after the change. */ size: number };
  /** Users were added to a group. */
  'group.added': { group: string; /** How many members the group has after the change. */ size: number; /** Up to 500 users. A larger change is split over several webhooks. */ users: string[] };
  /** Users were removed from a group. */
  'group.removed': { group: string; /** How many members the group has after the change. */ size: number; /** Up to 500 users. A larger change is split over several webhooks. */ users: string[] };
  /** A user has left a group. */
  'group.left': { group: string; /** How many members the group has after the change. */ size: number; /** Up to 500 users. A larger change is split over several webhooks. */ users: string[] };
  /** A group was dissolved. */
  'group.dissolved': { group: string };
  /** A room was created. */
  'room.created': { room: string };
  /** A room was destroyed, or was idle for too long. */
  'room.ended': { room: string };
  /** A user has joined a room. */
  'room.joined': { room: string; user: string };
  /** A user has left a room. */
  'room.left': { room: string; user: string };
  /** A vendor reported that a push token is no longer valid, and the broker deleted it. */
  'push.dead': { user: string; device: string; provider: string; token: string };
  /** A campaign has stopped sending: it reached the end of its audience, expired or was cancelled. */
  'campaign.ended': Campaign;
  /** `users.erase` has finished deleting a user's data. */
  'user.erased': { user: string };
}

export interface Questions {
  /** A message is about to be sent. It has no `seq` yet. */
  'message.sending': { /** The message's unique id. An id is never reused, even after a restore. */ id: string; conversation: string; /** The message's position in the conversation. 0 for a transient message, and for a live one in a room. */ seq: number; from: string; type: string; /** The content. Absent once the message is recalled. */ body?: Body; /** When the message was sent, by the broker's clock. */ sentAt: number; key?: string; /** How the message is stored and counted. Absent means `counted`. */ delivery?: Delivery; /** Set when an app server sent the message. */ origin?: "server"; mentions?: string[]; mentionsEveryone?: true; /** If present, only these members and the sender can see the message. */ to?: string[]; /** The message that this one replies to: its `seq`, or in a room its `id`. */ replyTo?: number | string; extensions?: Record<string, string>; /** The ids of the attached files. */ attachments?: string[]; /** The reactions to the message. Each lists up to 20 of the users who gave it. */ reactions?: { reaction: string; count: number; users: string[] }[]; editedAt?: number; recalled?: true; push?: PushOptions };
  /** A message is about to be edited. `body` is the new body. */
  'message.editing': Message;
}
