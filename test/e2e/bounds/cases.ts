// The calls that are made for each method. A method that has no entry here gets one call with its sample params.
import { expect } from 'vitest';
import { range } from '../../support/helpers.js';
import { DRAFT, GROUPS, ids, LARGE_TEXT, MEMBERS, PEERS, TAGS } from './large-account.js';

/** These methods remove what other calls need, if only unread messages, so they are called last and in this order. */
export const CALLED_LAST = [
  'conversations.read',
  'messages.send',
  'messages.delete',
  'messages.takeDown',
  'messages.recall',
  'files.cancel',
  'files.remove',
  'rooms.leave',
  'rooms.ban',
  'rooms.disallow',
  'rooms.destroy',
  'sets.remove',
  'channels.remove',
  'channels.delete',
  'groups.remove',
  'groups.leave',
  'groups.dissolve',
  'devices.signOut',
  'users.ban',
  'tokens.revoke',
  'users.erase',
];

const body = { text: LARGE_TEXT };
const everyMember = [{ members: MEMBERS }];
const newcomers = ids('newcomer', 10_000);
const named = MEMBERS.slice(0, 300);
const presences = [{ users: MEMBERS.slice(0, 1000) }, { users: Array(1000).fill('alice') }];
const importedMessage = { from: 'alice', type: 'text', body: { text: 'x'.repeat(7000) }, sentAt: 1 };

/**
 * Returns, by method, the params that replace those of its sample in each call. A function makes them when their turn
 * comes, and `as` makes the call an app server's.
 * `passesOver` is no param: it marks a call that has to pass over many rows, which only some bounds allow.
 */
export const casesFor = ({ largeSeqs, conversations: [team] }, admin) => ({
  'messages.send': [{ body, mentions: named, to: named, extensions: { key: LARGE_TEXT } }],
  'messages.history': [
    { conversation: `user:${PEERS[0]}` },
    { before: largeSeqs.at(-1) },
    { after: largeSeqs.at(-1) },
    { after: 0, passesOver: true },
  ],
  'messages.changes': [
    { after: largeSeqs[0], conversation: 'group:team' },
    { conversation: 'self' },
    { passesOver: true },
    { after: largeSeqs.at(-1), passesOver: true },
  ],
  'messages.edit': [{ body, mentions: named }],
  'messages.takeDown': [{ seq: largeSeqs[0] }],
  'messages.delete': [{ seqs: largeSeqs }, { through: team.seq }],
  'conversations.list': [
    { tag: 'none' },
    // After a change of mode the list is read from the logs, and its index is built again.
    async () => {
      for (const mode of ['allow', 'block']) await admin.privacy.set({ as: 'alice', mode });
      return {};
    },
  ],
  'conversations.get': [{ conversation: `user:${PEERS[0]}` }, { passesOver: true }],
  'conversations.update': [{ draft: DRAFT, tags: TAGS }],

  'groups.create': [{ group: 'new', members: newcomers }],
  'groups.add': [{ members: newcomers }],
  'groups.remove': [{ members: newcomers }],
  'groups.assign': [{ groups: ['team', ...GROUPS.slice(0, 1000)] }, { groups: ['team', ...GROUPS] }],
  'channels.create': [{ channel: 'new', type: 'private', members: MEMBERS }],
  'channels.add': everyMember,
  'channels.remove': [{ channel: 'new', members: MEMBERS }],
  'sets.add': [{ set: 'new', members: MEMBERS }],
  'sets.remove': everyMember,

  'rooms.broadcast': [{ body }],
  'rooms.allow': [{ users: newcomers }],
  'rooms.disallow': [{ users: MEMBERS }],

  'users.presence': presences,
  'presence.get': presences,
  'presence.subscribe': [{ users: MEMBERS.slice(0, 999) }, { users: Array(10_000).fill('alice') }],
  'users.blocked': [{ passesOver: true }],
  'contacts.list': [{ passesOver: true }],
  'contacts.add': [{ contacts: newcomers }],
  'contacts.remove': [{ contacts: newcomers }],

  'profiles.get': [{ users: MEMBERS.slice(0, 100) }],

  'push.report': [
    async () => {
      const [{ seq }] = (await admin.system.send({ account: 'news', to: ['alice'], type: 'text', body: 1 })).messages;
      const pushed = { conversation: 'system:news', seq };
      const accepted = expect.objectContaining({ device: 'tab00001', status: 'accepted' });
      const outcomes = async () => (await admin.push.explain({ user: 'alice', ...pushed })).devices;
      await expect.poll(outcomes, { interval: 500, timeout: 120_000 }).toContainEqual(accepted);
      return { as: 'alice', device: 'tab00001', ...pushed };
    },
  ],

  'system.send': [{}, { to: MEMBERS.slice(0, 200), body, push: false }],
  'messages.batch': [
    {
      messages: PEERS.slice(0, 1000).map((peer) => ({
        as: 'alice',
        conversation: `user:${peer}`,
        type: 'text',
        body: 1,
      })),
    },
  ],
  'labels.set': [{ device: 'desk', addTags: ids('label', 200, 128) }],
  'labels.assign': [{ users: MEMBERS, addTags: ['new'] }],
  'campaigns.count': [{ audience: 'everyone' }],
  'campaigns.create': [{ campaign: 'spring' }],

  'data.export': [
    {},
    { cursor: Buffer.from('2 0 ').toString('base64url') },
    { cursor: Buffer.from(`2 ${largeSeqs[0]} group:team`).toString('base64url') },
    { user: undefined, from: 1, to: 2 },
  ],
  'data.import': [{ conversation: 'user:old', user: 'alice', messages: range(1, 1000).map(() => importedMessage) }],
  'files.remove': [async () => ({ file: (await admin.files.create({ sizeBytes: 1 })).file })],
  'words.add': [{ words: ids('more', 10_000) }],
  'words.remove': [{ words: ids('more', 10_000) }],
  'reports.get': [anyReport(admin)],
  'reports.resolve': [anyReport(admin)],
});

const anyReport = (admin) => async () => ({ report: (await admin.reports.list({ limit: 1 })).reports[0].id });
